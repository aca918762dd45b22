import pytest

import meetpass
from tests.rules.building import BACKENDS


@pytest.fixture(params=BACKENDS)
def backend(request):
    return request.param


@pytest.fixture
def best(backend):
    """Solves a scenario that must have a proved optimum."""

    def solve(scenario):
        result = meetpass.solve(scenario, backend=backend)
        assert (result.solve_status, result.solver.backend) == ("optimal", backend)
        assert meetpass.check(scenario, result).violations == []
        return result

    return solve


@pytest.fixture
def status(backend):
    return lambda scenario: meetpass.solve(scenario, backend=backend).solve_status
