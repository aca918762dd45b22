"""A real worker on a day when nothing breaks."""

import json

import psutil

import meetpass
from meetpass_migrations import upgrade
from tests.deployments import wait_until_serving
from tests.faults.rig import Rig, log_lines, solver_of
from tests.jobs.samples import busy_line
from tests.servers import MEETPASS, alive, eventually
from tests.service.cases import timetable, tiny


def test_short_jobs_pass_long_ones_and_a_cancel_keeps_the_best_so_far(embedded):
    rig = Rig(embedded, short_job_slots=1, lease_s=15)
    worker = rig.worker(concurrency=1)
    running, waiting = (rig.submit(busy_line(time_limit_s=600), request_id="r1") for _ in range(2))
    before = rig.with_timetable(running)
    assert before.progress.value is not None
    solver = solver_of(worker, running)

    for _ in range(3):
        rig.ended(rig.submit_tiny())
    assert (rig.job(running).status, rig.job(waiting).status) == ("running", "queued")

    embedded.store.cancel(waiting, "")
    embedded.store.cancel(running, "")
    cancelled = rig.ended(running)
    assert (cancelled.status, cancelled.solve_status) == ("cancelled", "feasible")
    assert cancelled.objective[0].value <= before.objective[0].value
    eventually(lambda: not alive(solver))
    rig.audit()
    assert log_lines(worker, "job ended", job_id=running, request_id="r1", status="cancelled")


def test_a_day_is_replanned_while_jobs_fill_every_slot_and_it_has_the_processor_first(deployment):
    rig = Rig(deployment, short_job_slots=1, day_slots=2, lease_s=15)
    server = deployment.serve("--no-worker", wait=False)
    worker = rig.worker(concurrency=1)
    solvers = [solver_of(worker, job := rig.submit(busy_line(time_limit_s=600)))]
    solvers += [solver_of(worker, what_if := rig.submit(busy_line(time_limit_s=600), parent_id=job))]
    for solver in solvers:
        solver.suspend()  # they hold their slots, and cost the test no processor time
    rig.when(what_if, lambda job: job.progress.seconds > 1)
    assert not log_lines(worker, "slot for days started")

    wait_until_serving(server)
    with meetpass.Client(server.url) as client:
        day = client.open_day(scenario=tiny(), timetable=timetable())
        plan = client.plan(day, client.report(day, {"now": "05:59", "cancel": ["D"]}).revision, timeout_s=60)
    assert (len(plan.timetable), plan.behind) == (1, False)
    assert [(rig.job(job_id).status, rig.job(job_id).attempts) for job_id in (job, what_if)] == [
        ("running", 1)
    ] * 2
    assert len(log_lines(worker, "slot for days started")) == 1
    own = psutil.Process(worker.popen.pid).nice()
    assert [solver.nice() for solver in solvers] == [min(19, own + 10)] * 2
    assert solver_of(worker, day.id).nice() == own


def test_a_worker_waits_for_the_migration_stores_profiles_and_removes_old_jobs(embedded):
    rig = Rig(embedded)
    worker = embedded.run(MEETPASS, "worker", "--concurrency", "1", retention_days=3 / 86_400)
    worker.wait_for("meetpass migrate")
    upgrade(embedded.settings.database)
    scenario = busy_line(time_limit_s=60, trains=2)
    job_id, invalid = rig.submit(scenario), rig.submit(scenario | {"services": []})

    assert rig.ended(job_id).solve_status == "optimal"
    result = json.loads(embedded.store.result(job_id, ""))
    stored = [embedded.store.profile(job_id, "", train) for train in ("T0", "T1")]
    failed = rig.ended(invalid)
    assert (failed.status, failed.attempts, failed.error[:10]) == ("failed", 1, "/services:")
    assert stored == [profile.model_dump_json() for profile in meetpass.speed_profiles(scenario, result)]
    eventually(lambda: embedded.store.statuses([job_id, invalid]) == {})
