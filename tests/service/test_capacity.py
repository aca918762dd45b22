import meetpass
from tests.service.cases import faults, problem, tiny


def test_a_capacity_is_a_job_with_its_own_kind_of_result(api, service):
    """Each section takes 120 s and 10 s of headway, both ways, in every period."""
    with meetpass.Client(service.url) as client:
        job = client.wait(client.submit_capacity(tiny(), idempotency_key="capacity"))
        assert (job.kind, job.status, job.solve_status, job.objective) == (
            "capacity",
            "succeeded",
            "optimal",
            None,
        )
        assert client.capacity(job).least_interval_s == 2 * (120 + 10)
    path = f"/v1/jobs/{job.id}"
    assert api.get(f"{path}/result").json()["bottleneck"].keys() >= {"from", "to"}
    for part in ("diagram.svg", "timetable.csv", "trains/U/profile", "simulation"):
        problem(api.get(f"{path}/{part}"), 409)
    problem(api.post(f"{path}/replan", json={"now": 0}), 409)
    problem(api.post("/v1/days", json={"job": job.id}), 409)
    repeat = api.post("/v1/jobs", json=tiny(), headers={"Idempotency-Key": "capacity"})
    assert list(faults(repeat)) == ["/Idempotency-Key"]
