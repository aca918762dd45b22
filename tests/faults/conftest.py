"""Each test here runs real workers on real solves, breaks something, and then audits every job."""

import pytest

from tests.faults.rig import Rig
from tests.sampling import draws


@pytest.fixture(params=draws(["networked"], long=["embedded", "networked"]))
def rig(request):
    """On Postgres and Redis, and in a long run on SQLite too."""
    return Rig(request.getfixturevalue(request.param))
