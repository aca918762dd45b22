import json
import logging
import os
import re
from pathlib import Path

import pytest

from meetpass.errors import InvalidInput
from meetpass.jobs.callback_url import check_callback_url
from meetpass.jobs.logs import JsonFormatter, TextFormatter, log_context
from meetpass.jobs.settings import Settings, load_settings


@pytest.fixture
def load(monkeypatch):
    for name in [name for name in os.environ if name.startswith("MEETPASS_")]:
        monkeypatch.delenv(name)

    def load(**variables):
        for name, value in variables.items():
            monkeypatch.setenv(f"MEETPASS_{name}", value)
        return load_settings()

    return load


def test_the_default_is_two_files_in_the_data_folder(load):
    settings = load(DATA_DIR="/srv/a b", DATABASE_URL="", RETENTION_DAYS="")
    assert (settings.database, settings.broker) == (
        "sqlite:////srv/a b/meetpass.db",
        "sqlite:////srv/a b/broker.db",
    )
    assert settings.retention_days is None


def test_the_data_folder_may_have_any_name(embedded):
    embedded.configure(data_dir=embedded.folder / "a b?c=%20#é@:")
    embedded.broker.send("short")
    assert {"meetpass.db", "broker.db"} <= {file.name for file in embedded.settings.data_dir.iterdir()}


def test_lists_are_comma_separated_and_secrets_stay_out_of_sight(load):
    settings = load(
        API_KEYS=" hunter2, 12345 ,",
        TEAM_KEYS="north:display:read:hunter2",
        CALLBACK_RETRY_S="1, 2.5",
        CALLBACK_SECRET="hunter2",
        DATABASE_URL="postgresql://me:hunter2@127.0.0.1/jobs",
    )
    assert [key.get_secret_value() for key in settings.api_keys] == ["hunter2", "12345"]
    assert settings.writing_key == "12345"
    assert settings.callback_retry_s == [1, 2.5]
    assert "hunter2" not in repr(settings)


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("DATABASE_URL", "mysql://me:hunter2@127.0.0.1/jobs", "must start with postgresql://"),
        ("DATABASE_URL", "sqlite:///:memory:", "the path of a file"),
        ("BROKER_URL", "redis://:hunter2/@127.0.0.1", "percent-encode"),
        ("DATABASE_URL", "postgresql://me:hunter2/x@127.0.0.1/jobs", "percent-encode"),
        ("DATABASE_URL", "postgresql://me:x@hunter2@127.0.0.1/jobs", "percent-encode"),
        ("DATABASE_URL", "postgresql://me:hunter2@127.0.0.1:5432,127.0.0.1:99999/jobs", "bad host or port"),
        (
            "DATABASE_URL",
            "postgresql://me:hunter2@127.0.0.1/jobs?ssl_mode=require",
            "'ssl_mode', which libpq",
        ),
        ("BROKER_URL", "redis://:hunter2@127.0.0.1?socket_timout=1", "'socket_timout', which redis-py"),
        ("BROKER_URL", "redis://:hunter2@127.0.0.1?db=two", "Invalid value for 'db'"),
        ("BROKER_URL", "redis://:hunter2@127.0.0.1?socket_timeout=0", "socket_timeout above 0"),
        ("BROKER_URL", "redis://:hunter2@127.0.0.1/jobs", "only a database's number"),
        ("BROKER_URL", "rediss://:hunter2@127.0.0.1?ssl_cert_reqs=maybe", "maybe"),
        ("BROKER_URL", "unix://redis.sock", "the socket's path"),
        ("CALLBACK_PREVIOUS_SECRET", "whsec_hunter2!", "base64"),
        ("CALLBACK_HOSTS", "http://127.0.0.1/hook", "no scheme"),
        ("CALLBACK_SECRET", "whsec_hunter2!", "base64"),
        ("API_KEYS", " , ", "holds no entry"),
        ("TEAM_KEYS", "a:b:read:c,hunter2", "entry 2 must be TEAM:NAME:write:KEY"),
        ("TEAM_KEYS", "a:b:hunter2:read", "entry 1 must have read or write"),
        ("TEAM_KEYS", "a:b\nc:read:hunter2", "printable"),
        ("TEAM_KEYS", "a:b:read:hunter2,a:c:write:hunter2", "entries 1 and 2 have the same key"),
        ("MAX_ATTEMPTS", "0", "greater than or equal to 1"),
        ("LEASE_S", "nan", "must be"),
    ],
)
def test_a_bad_setting_is_named_with_its_cause(load, name, value, cause):
    with pytest.raises(InvalidInput, match=f"^MEETPASS_{name}: .*{cause}") as raised:
        load(**{name: value})
    assert "hunter2" not in str(raised.value)


@pytest.mark.parametrize("secret", ["whsec_a2V5IQ==", "whsec_a2V5IQ", "a2V5IQ==", "key!"])
def test_the_signing_key_is_decoded(load, secret):
    assert load(CALLBACK_SECRET=secret).callback_key == b"key!"


def test_every_setting_is_in_the_operations_page():
    page = (Path(__file__).parents[2] / "docs/operations.md").read_text()
    assert set(re.findall(r"(?:^\| |, )`MEETPASS_(\w+)`", page, re.M)) == {
        name.upper() for name in Settings.model_fields
    }


HOSTS = ["Hooks.example", "127.0.0.1:9000", "secure.example:443", "::1", "bücher.example"]


@pytest.mark.parametrize(
    "url",
    [
        "https://HOOKS.example:8443/a?b=c",
        "http://127.0.0.1:9000",
        "https://secure.example/",
        "http://[::1]:5/",
        "https://xn--bcher-kva.example/",
    ],
)
def test_a_callback_may_name_a_listed_host(url):
    check_callback_url(url, HOSTS)
    with pytest.raises(InvalidInput, match="MEETPASS_CALLBACK_HOSTS"):
        check_callback_url(url, [])


@pytest.mark.parametrize(
    "url",
    [
        "",
        "hooks.example/a",
        "ftp://hooks.example/",
        "http://127.0.0.1:9001/",
        "http://secure.example/",
        "http://sub.hooks.example/",
        "http://hooks.example.other.example/",
        "http://hooks.example@other.example/",
        "http://me:word@hooks.example/",
        "http://other.example\\@hooks.example/",
        "http://hooks.example:99999/",
        "http://hooks.example/\r\nX: y",
        "http://hooks.example/\0",
        "http://hooks.example/\ud800",
        "http://xn--/",
        "http://[/",
        pytest.param("http://hooks.example/" + "a" * 2000, id="long"),
    ],
)
def test_any_other_callback_is_refused(url):
    with pytest.raises(InvalidInput, match=r"^/callback_url: "):
        check_callback_url(url, HOSTS)


def test_a_log_line_carries_its_ids_and_stays_one_line():
    record = logging.makeLogRecord(
        {"msg": "job %s", "args": ("a\nb\x1b\ud800",), "levelname": "INFO", "queue": "short"}
    )
    with log_context(request_id="r"), log_context(job_id="j"):
        as_json, as_text = JsonFormatter().format(record), TextFormatter().format(record)
    expected = {
        "message": "job a\nb\x1b\ud800",
        "level": "info",
        "request_id": "r",
        "job_id": "j",
        "queue": "short",
    }
    assert json.loads(as_json).items() >= expected.items()
    assert as_json.isprintable()
    assert as_text.endswith("job a\\nb\\x1b\\ud800 request_id=r job_id=j queue=short")
    assert "job_id" not in JsonFormatter().format(record)
