import base64
import json
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from pathlib import Path

import pytest
import yaml
from jsonschema import Draft202012Validator
from sqlalchemy import select
from standardwebhooks import Webhook, WebhookVerificationError

from meetpass.jobs.figures import read_figures
from meetpass.jobs.outbox import Outbox
from meetpass.jobs.tables import callbacks
from meetpass_workers import callbacks as calling
from meetpass_workers.callbacks import Caller, warn_of_signing_faults
from tests.jobs.samples import submission
from tests.servers import eventually
from tests.workers.receiver import Receiver

SECRET = "whsec_" + "a2V5" * 8


def owe_a_call(deployment, *statuses, **settings):
    receiver = deployment.enter_context(Receiver(*statuses))
    deployment.configure(**{"callback_hosts": receiver.host, "callback_secret": SECRET} | settings)
    job = deployment.store.submit(submission(callback_url=receiver.url)).job
    outbox = Outbox(deployment.database, deployment.settings)
    assert outbox.claim(hold_s=60) is None
    return receiver, deployment.store.cancel(job.id, ""), outbox, Caller(outbox, deployment.settings)


def stored(deployment):
    with deployment.database.reading() as connection:
        return connection.execute(select(callbacks)).one()


def test_the_reference_library_accepts_the_call(embedded):
    receiver, job, outbox, caller = owe_a_call(embedded)
    caller.make(outbox.claim(hold_s=0))
    [(path, headers, body)] = receiver.calls
    document = job.model_dump(mode="json")
    assert path == "/hook?token=1"
    assert Webhook(SECRET).verify(body, headers) == {
        "type": "job.cancelled",
        "timestamp": document["finished_at"],
        "data": document,
    }
    with pytest.raises(WebhookVerificationError):
        Webhook(SECRET).verify(body + b" ", headers)
    assert outbox.claim(hold_s=0) is None


def test_a_call_is_repeated_under_one_id_and_no_redirect_is_followed(deployment):
    receiver, _, _, caller = owe_a_call(deployment, 500, 307, callback_retry_s="0.01,0.01,0.01")
    eventually(lambda: caller.start_due_calls() or stored(deployment).delivered_at)
    assert [path for path, _, _ in receiver.calls] == ["/hook?token=1"] * 3
    assert len({(headers["webhook-id"], body) for _, headers, body in receiver.calls}) == 1
    assert read_figures(deployment.database).callbacks == {"delivered": 1, "retried": 2, "abandoned": 0}


@pytest.mark.parametrize("statuses", [(500, 503), (410,)])
def test_calls_end_with_the_last_retry_or_with_gone(embedded, statuses):
    receiver, _, _, caller = owe_a_call(embedded, *statuses, callback_retry_s="0.01")
    eventually(lambda: caller.start_due_calls() or stored(embedded).due_at is None)
    assert len(receiver.calls) == len(statuses)
    assert stored(embedded).last_error == f"the receiver answered {statuses[-1]}"


def test_a_silent_receiver_is_given_up_on_until_the_pause_has_passed(embedded, monkeypatch):
    monkeypatch.setattr(calling, "TIMEOUT_S", 0.2)
    _, job, outbox, caller = owe_a_call(embedded, None, callback_retry_s="600")
    caller.make(outbox.claim(hold_s=0))
    assert stored(embedded).last_error == "no answer within 0.2 s"
    assert stored(embedded).due_at > job.finished_at + timedelta(seconds=600)


def test_a_host_that_is_no_longer_listed_is_not_called(embedded):
    receiver, _, outbox, caller = owe_a_call(embedded, callback_hosts="")
    caller.make(outbox.claim(hold_s=0))
    assert receiver.calls == []
    assert "MEETPASS_CALLBACK_HOSTS" in stored(embedded).last_error


def test_a_call_whose_worker_died_falls_due_again(deployment):
    _, _, outbox, _ = owe_a_call(deployment)
    assert outbox.claim(hold_s=0).number == 1
    assert outbox.claim(hold_s=60).number == 2
    assert outbox.claim(hold_s=60) is None


def pause_after(deployment, outbox, caller):
    """Make the call that is owed, whether or not it is due. Returns the seconds from its start to the next."""
    with deployment.database.writing() as connection:
        connection.execute(callbacks.update().values(due_at=datetime.now(UTC), attempts=0))
    began = datetime.now(UTC)
    caller.make(outbox.claim(hold_s=0))
    return (stored(deployment).due_at - began).total_seconds()


def test_retry_after_lengthens_the_pause_up_to_a_day(embedded):
    receiver, _, outbox, caller = owe_a_call(embedded, *[429, 503] * 5, callback_retry_s="600")
    in_two_hours = datetime.now(UTC) + timedelta(hours=2, minutes=1)
    for header, least_s in [
        ("3600", 3600),
        (format_datetime(in_two_hours, usegmt=True), 7200),
        (in_two_hours.ctime(), 7200),
        ("9" * 400, 86_400),
        ("5", 600),
        ("Sun, 06 Nov 1994 08:49:37 GMT", 600),
        ("soon", 600),
        ("nan", 600),
        ("-1", 600),
    ]:
        receiver.headers = {"Retry-After": header}
        assert least_s <= pause_after(embedded, outbox, caller) < 1.2 * least_s + 100, header


def test_calls_that_fail_together_do_not_return_together(embedded):
    _, _, outbox, caller = owe_a_call(embedded, *[500] * 8, callback_retry_s="1000000")
    pauses = [pause_after(embedded, outbox, caller) for _ in range(8)]
    assert 1_000_000 <= min(pauses) < max(pauses) - 1000 < 1_200_000


def test_a_receiver_with_either_secret_accepts_the_call_during_a_rotation(embedded):
    previous, other = "whsec_" + "b2xk" * 8, "whsec_" + "bm90" * 8
    receiver, _, outbox, caller = owe_a_call(embedded, callback_previous_secret=previous)
    caller.make(outbox.claim(hold_s=0))
    [(_, headers, body)] = receiver.calls
    assert Webhook(SECRET).verify(body, headers) == Webhook(previous).verify(body, headers)
    with pytest.raises(WebhookVerificationError):
        Webhook(other).verify(body, headers)


def test_a_secret_of_plain_text_keeps_its_key_and_the_warning_says_how_to_match_it(embedded, caplog):
    text = "my secret, at last!"
    receiver, _, outbox, caller = owe_a_call(embedded, callback_secret=text, callback_previous_secret=SECRET)
    caller.make(outbox.claim(hold_s=0))
    [(_, headers, body)] = receiver.calls
    assert Webhook(text.encode()).verify(body, headers)
    assert Webhook(f"whsec_{base64.b64encode(text.encode()).decode()}").verify(body, headers)
    with pytest.raises(WebhookVerificationError):
        Webhook(text).verify(body, headers)
    warn_of_signing_faults(embedded.settings)
    [warning] = [record.getMessage() for record in caplog.records if record.levelname == "WARNING"]
    assert warning.startswith("MEETPASS_CALLBACK_SECRET is not base64") and text not in warning


def test_the_call_is_the_one_that_openapi_describes(embedded):
    receiver, _, outbox, caller = owe_a_call(embedded)
    caller.make(outbox.claim(hold_s=0))
    [(_, headers, body)] = receiver.calls
    text = (Path(__file__).parents[2] / "openapi.yaml").read_bytes()
    document = yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    for path in ("/v1/jobs", "/v1/jobs/{id}/replan"):
        assert document["paths"][path]["post"]["callbacks"]["jobEnded"]
    call = document["components"]["callbacks"]["jobEnded"]["{$request.query.callback_url}"]["post"]
    assert {header["name"] for header in call["parameters"]} == {
        h for h in headers if h.startswith("webhook-")
    }
    content = call["requestBody"]["content"]["application/json"]
    validator = Draft202012Validator(content["schema"] | {"components": document["components"]})
    validator.validate(json.loads(body))
    validator.validate(content["example"])
    assert 15 <= calling.TIMEOUT_S <= 30  # what Standard Webhooks recommends
    assert f"within {calling.TIMEOUT_S:g} s" in call["responses"]["2XX"]["description"]
