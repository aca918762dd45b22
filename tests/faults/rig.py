"""Submitting jobs to a deployment's workers, and judging how they ended."""

import json
from collections import Counter

import psutil

import meetpass
from meetpass.jobs.figures import read_figures
from tests.jobs.samples import crossing, submission
from tests.servers import eventually


class Rig:
    def __init__(self, deployment, **settings):
        deployment.configure(**{"lease_s": 2, "short_job_slots": 0, "day_slots": 0} | settings)
        self.deployment = deployment
        self.worker = deployment.worker
        self._optima = {}

    def submit(self, scenario, **fields):
        accepted = self.deployment.store.submit(submission(scenario, **fields))
        self.deployment.broker.announce(accepted.queue)
        return accepted.job.id

    def submit_tiny(self, **fields):
        """A job with a known optimum that no other job of this rig has."""
        scenario, optimum = crossing(run_s=100 + len(self._optima))
        job_id = self.submit(scenario, **fields)
        self._optima[job_id] = optimum
        return job_id

    def job(self, job_id):
        return self.deployment.store.get(job_id, "")

    def when(self, job_id, condition):
        return eventually(lambda: condition(job := self.job(job_id)) and job)

    def with_timetable(self, job_id):
        job = self.when(job_id, lambda job: job.solve_status)
        assert (job.status, job.solve_status) == ("running", "feasible")
        return job

    def ended(self, job_id):
        return self.when(job_id, lambda job: job.ended)

    def audit(self):
        """Every job has ended once, with a right result, and stopping the workers leaves no solver."""
        store = self.deployment.store
        jobs = [self.ended(job.id) for job in store.page("").items]
        for process in self.deployment.processes:
            if process.popen.poll() is None:
                process.stop()
            eventually(lambda process=process: not process.descendants(), message="a solver is left")
            assert "Traceback" not in process.output()
        assert store.page("").items == jobs
        assert Counter(read_figures(self.deployment.database).ended) == Counter(job.status for job in jobs)
        for job in jobs:
            if job.status == "succeeded" or job.solve_status:
                scenario, result = (
                    json.loads(store.scenario(job.id, "")),
                    json.loads(store.result(job.id, "")),
                )
                check = meetpass.check(scenario, result)
                assert check.valid
                terms = job.objective[0].terms.items()
                assert job.objective[0].value == sum(getattr(check.metrics, term) * by for term, by in terms)
            if job.id in self._optima:
                assert (job.solve_status, job.objective[0].value) == ("optimal", self._optima[job.id])


def log_lines(process, message, **fields):
    lines = (json.loads(line) for line in process.output().splitlines(keepends=True) if line.endswith("\n"))
    return [line for line in lines if line.items() >= (fields | {"message": message}).items()]


def solver_of(worker, job_id, attempt=1):
    [line] = eventually(lambda: log_lines(worker, "job started", job_id=job_id, attempt=attempt))
    worker.descendants()
    return psutil.Process(line["solver_pid"])
