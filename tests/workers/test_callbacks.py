from datetime import timedelta

import pytest
from sqlalchemy import select
from standardwebhooks import Webhook, WebhookVerificationError

from meetpass.jobs.figures import read_figures
from meetpass.jobs.outbox import Outbox
from meetpass.jobs.tables import callbacks
from meetpass_workers import callbacks as calling
from meetpass_workers.callbacks import Caller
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
