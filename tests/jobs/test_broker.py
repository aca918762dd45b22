import socket

import pytest

from meetpass.jobs.broker import celery_app, queue_name
from meetpass.jobs.errors import BrokerUnavailable
from tests.deployments import networked_deployment
from tests.servers import eventually, free_port


def test_an_announcement_becomes_a_message_in_its_queue(deployment):
    broker = deployment.broker
    assert broker.reachable()
    broker.announce("short")
    broker.send("long", 3)
    eventually(lambda: broker.waiting("short"))
    assert (broker.waiting("short"), broker.waiting("long")) == (1, 3)


def test_deployments_that_share_a_redis_do_not_share_queues(networked, tmp_path):
    with networked_deployment(tmp_path) as other:
        networked.broker.send("short")
        assert (networked.broker.waiting("short"), other.broker.waiting("short")) == (1, 0)


def test_a_broker_that_is_down_is_a_typed_error_without_its_password(embedded):
    embedded.configure(broker_url=f"redis://:hunter2@127.0.0.1:{free_port()}/0")
    assert not embedded.broker.reachable()
    with pytest.raises(BrokerUnavailable) as raised:
        embedded.broker.send("short")
    assert "hunter2" not in str(raised.value)


def test_announcing_does_not_wait_for_a_broker_that_hangs(embedded):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        embedded.configure(broker_url=f"redis://127.0.0.1:{silent.getsockname()[1]}/0")
        embedded.broker.announce("short")
        connection, _ = silent.accept()
        with connection:
            assert connection.recv(4096)
            embedded.broker.announce("short")
            connection.setblocking(False)
            with pytest.raises(BlockingIOError):  # the sender has not given up, and yet we are here
                while connection.recv(4096):
                    pass


def test_the_embedded_brokers_file_does_not_grow(embedded):
    name, sizes = queue_name(embedded.database, "short"), []
    with celery_app(embedded.settings).connection_for_read() as connection:
        for _ in range(4):
            embedded.broker.send("short", 100)
            assert (
                sum(1 for _ in iter(lambda: connection.default_channel.basic_get(name, no_ack=True), None))
                == 100
            )
            sizes.append(sum(file.stat().st_size for file in embedded.settings.data_dir.glob("broker.db*")))
    assert sizes[-1] < 1.2 * sizes[0]


def test_another_applications_celery_settings_are_not_used(embedded, monkeypatch):
    monkeypatch.setenv("CELERY_BROKER_URL", f"redis://127.0.0.1:{free_port()}/0")
    embedded.broker.send("short")
    assert embedded.broker.waiting("short") == 1
