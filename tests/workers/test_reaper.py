from types import SimpleNamespace

from meetpass.jobs.attempts import Attempts
from meetpass_workers import reaper as reaping
from meetpass_workers.reaper import Reaper
from tests.jobs.samples import backdate, submission


def test_only_missing_messages_are_sent(deployment):
    attempts, broker = Attempts(deployment.database, deployment.settings), deployment.broker
    for time_limit_s in (1, 1, 1, 60):
        deployment.store.submit(submission(time_limit_s=time_limit_s))
    backdate(deployment, "created_at")
    broker.send("short")
    for _ in range(2):
        Reaper(attempts, broker, deployment.settings).replace_lost_messages()
        assert (broker.waiting("short"), broker.waiting("long")) == (3, 1)


def test_after_an_outage_workers_get_time_to_renew_their_leases(embedded, monkeypatch):
    attempts = Attempts(embedded.database, embedded.settings)
    reaper = Reaper(attempts, embedded.broker, embedded.settings)
    job = embedded.store.submit(submission()).job

    def status_at(second):
        monkeypatch.setattr(reaping, "time", SimpleNamespace(monotonic=lambda: second))
        reaper.take_back_jobs()
        return embedded.store.get(job.id, "").status

    attempts.claim("short", "w")
    assert [status_at(second) for second in (0, 3, 6)] == ["running"] * 3
    backdate(embedded, "lease_expires_at")
    assert [status_at(second) for second in (60, 64, 65)] == ["running", "running", "queued"]
