import pytest

import meetpass
from tests.service.cases import tiny


def test_the_service_simulates_as_the_library_does(service):
    document = tiny(primary_delays={"entry": {"share": 0.5, "mean_s": 100}})
    with meetpass.Client(service.url) as client:
        job = client.wait(client.submit(document))
        found = client.simulate(job, runs=200, seed=7)
        assert found == meetpass.simulate(document, client.result(job), runs=200, seed=7)
        assert found.mean_delay_s > 0
        with pytest.raises(meetpass.ServiceError) as refusal:
            client.simulate(job, runs=1)
    assert (refusal.value.status, refusal.value.errors[0].path) == (422, "/runs")
