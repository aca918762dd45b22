import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def extra_scenarios():
    """The folder in MEETPASS_EXTRA_SCENARIOS: subfolders of scenarios, each with an expected.csv."""
    folder = os.environ.get("MEETPASS_EXTRA_SCENARIOS")
    if not folder:
        pytest.skip("MEETPASS_EXTRA_SCENARIOS names no folder of extra scenarios")
    return Path(folder)
