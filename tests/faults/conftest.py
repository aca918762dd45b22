"""Each test here runs real workers on real solves, breaks something, and then audits every job."""

import pytest

from tests.faults.rig import Rig


@pytest.fixture
def rig(deployment):
    """On SQLite, and on Postgres and Redis."""
    return Rig(deployment)
