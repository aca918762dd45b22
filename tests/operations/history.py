"""Fills a deployment with everything that a database can hold, and finds it all again in another.

It works through the commands and HTTP alone, so that any release can be the one that writes.
"""

import json

from google.transit.gtfs_realtime_pb2 import FeedMessage

from tests.faults.rig import solver_of
from tests.jobs.samples import busy_line, crossing
from tests.jobs.stored.make_dumps import DISRUPTION, KEY, SCENARIO, client_of, known_part, run_day
from tests.servers import eventually
from tests.workers.receiver import Receiver


class Running:
    """An API and a worker with one slot."""

    def __init__(self, deployment, receiver, **settings):
        deployment.configure(api_keys=KEY, callback_hosts=receiver.host, callback_secret="whsec_a2V5")
        deployment.configure(
            callback_retry_s="1.5," * 99, lease_s=2, short_job_slots=0, day_slots=0, **settings
        )
        self.receiver = receiver
        self.worker = deployment.worker(wait=False)
        self.server = deployment.serve("--no-worker")
        self.api = deployment.enter_context(client_of(self.server))

    def get(self, path, **parameters):
        return self.api.get(path, params=parameters).raise_for_status().json()

    def post(self, path, document, **options):
        return self.api.post(path, json=document, **options).raise_for_status().headers["Location"]

    def solve(self, path, document, **options):
        job = self.post(path, document, **options)
        assert self.get(job, wait=50)["status"] == "succeeded"
        return job

    def total(self, metric):
        lines = self.api.get("/metrics").text.split("\n")
        return sum(float(line.split()[-1]) for line in lines if line.startswith(metric))


class EndedJobs:
    def write(self, service):
        self.solved = service.solve("/v1/jobs", SCENARIO, headers={"Idempotency-Key": "once"})
        self.replanned = service.solve(f"{self.solved}/replan", DISRUPTION)
        impossible = crossing()[0]
        impossible["line"]["sites"][1]["type"] = "halt"
        infeasible = service.solve("/v1/jobs", impossible)
        failed = service.post("/v1/jobs", busy_line(time_limit_s=600, trains=16, threads=None))
        job = eventually(lambda: (now := service.get(failed))["solve_status"] and now)
        cancelled = service.post("/v1/jobs", SCENARIO)
        assert service.api.post(f"{cancelled}/cancel").json()["status"] == "cancelled"
        solver_of(service.worker, job["id"]).kill()
        assert service.get(failed, wait=50)["status"] == "failed"

        with_result = (self.solved, self.replanned, infeasible, failed)
        paths = [job + part for job in (*with_result, cancelled) for part in ("", "/scenario")]
        paths += [f"{job}/result" for job in with_result]
        paths += [f"{job}/trains/{train}/profile" for job in (self.solved, self.replanned) for train in "UD"]
        self.answers = {path: service.get(path) for path in paths}
        self.listed = [job["id"] for job in service.get("/v1/jobs")["items"]]

    def find(self, service):
        for path, then in self.answers.items():
            assert known_part(service.get(path), then) == then, path
        listed = [job["id"] for job in service.get("/v1/jobs")["items"]]
        assert [job for job in listed if job in self.listed] == self.listed
        assert service.post("/v1/jobs", SCENARIO, headers={"Idempotency-Key": "once"}) == self.solved
        assert service.total('meetpass_jobs_ended_total{status="failed"}') == 1
        for job in (self.solved, self.replanned):  # what is stored is still good input
            for name in ("timetable.csv", "diagram.svg", "model.lp", "trains/U/profile.svg"):
                service.api.get(f"{job}/{name}").raise_for_status()
            documents = {
                "scenario": service.get(f"{job}/scenario"),
                "timetable": service.get(f"{job}/result"),
            }
            assert service.api.post("/v1/check", json=documents).json()["valid"]
            again = service.solve(f"{job}/replan", {"now": "05:59:30", "cancel": ["D"]})
            assert [train["id"] for train in service.get(f"{again}/result")["timetable"]] == ["U"]


class Days:
    """A day with a log and several plans."""

    def write(self, service):
        job = service.solve("/v1/jobs", SCENARIO).rpartition("/")[2]
        self.day = service.post("/v1/days", {"job": job, "date": "2027-01-05", "timezone": "Europe/Oslo"})
        self.answers = {path: service.get(path) for path in run_day(service.api, self.day)}
        self.trips = self.trips_in(service)

    def trips_in(self, service):
        return list(FeedMessage.FromString(service.api.get(f"{self.day}/trip-updates.pb").content).entity)

    def find(self, service):
        for path, then in self.answers.items():
            assert service.get(path) == then, path
        assert self.trips_in(service) == self.trips
        with service.api.stream("GET", f"{self.day}/stream", headers={"Last-Event-ID": "1"}) as stream:
            assert next(line for line in stream.iter_lines() if line.startswith("id:")) == "id: 2"
        events = {"now": "06:00:30", "withdraw": ["late"]}
        assert service.api.post(f"{self.day}/events", json=events).json()["revision"] == 3
        plan = service.get(f"{self.day}/plan", wait=50)
        assert (plan["revision"], plan["final"], plan["stale"]) == (3, True, False)


class OpenJobs:
    """One that runs and has a timetable, one queued behind it, and a callback that is owed."""

    def write(self, service):
        self.running = service.post("/v1/jobs", busy_line(time_limit_s=600, trains=16, threads=None))
        self.value = eventually(lambda: service.get(self.running)["objective"])[0]["value"]
        self.queued = service.post("/v1/jobs", crossing()[0])
        self.owed = service.post("/v1/jobs", SCENARIO, params={"callback_url": service.receiver.url})
        service.api.post(f"{self.owed}/cancel").raise_for_status()
        eventually(lambda: service.total('meetpass_callbacks_total{outcome="retried"}'))

    def find(self, service):
        eventually(lambda: service.get(self.running)["attempts"] == 2)
        job = service.api.post(f"{self.running}/cancel").json()
        assert job["status"] == "cancelled" and job["objective"][0]["value"] <= self.value
        assert service.get(self.queued, wait=50)["objective"][0]["value"] == crossing()[1]
        eventually(lambda: service.total('meetpass_callbacks_total{outcome="delivered"}'))
        assert json.loads(service.receiver.calls[-1][2])["data"] == service.get(self.owed)


FIRST_RELEASE = (EndedJobs, OpenJobs)
TODAY = (EndedJobs, Days, OpenJobs)
"""A new kind of stored thing gets a class here, before `OpenJobs`, which leaves the only slot busy."""


class History:
    def __init__(self, deployment, kinds):
        """Write it. The service goes on running."""
        self._receiver = deployment.enter_context(Receiver(*[503] * 100))
        self._service = Running(deployment, self._receiver, max_attempts=1)
        self._parts = [kind() for kind in kinds]
        for part in self._parts:
            part.write(self._service)

    def crash(self):
        self._service.worker.close()
        self._service.server.close()

    def find_in(self, deployment):
        self._receiver.statuses.clear()
        service = Running(deployment, self._receiver, max_attempts=3)
        for part in reversed(self._parts):
            part.find(service)
        assert "Traceback" not in service.worker.output() + service.server.output()
