import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from meetpass.process import loading

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

SHARING = "web", "service"
"""Folders whose files share a running service."""
FIRST = *SHARING, "operations", "docs", "faults", "properties", "search", "known_answers", "workers", "jobs"
"""Folders with long tests, which must not be left for the end of a parallel run."""


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """What is imported and collected lasts the whole run, so the garbage collector need not look through it."""
    with loading():
        return (yield)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """With `--dist loadgroup`, a file or a sharing folder stays on one worker, so its fixtures are made once."""

    def folder(item):
        return item.path.parent.name

    items.sort(key=lambda item: FIRST.index(folder(item)) if folder(item) in FIRST else len(FIRST))
    for item in items:
        group = folder(item) if folder(item) in SHARING else f"{folder(item)}.{item.path.stem}"
        item.add_marker(pytest.mark.xdist_group(group))


@pytest.fixture(scope="session")
def extra_scenarios():
    """The folder in MEETPASS_EXTRA_SCENARIOS: subfolders of scenarios, each with an expected.csv."""
    folder = os.environ.get("MEETPASS_EXTRA_SCENARIOS")
    if not folder:
        pytest.skip("MEETPASS_EXTRA_SCENARIOS names no folder of extra scenarios")
    return Path(folder)


@pytest.fixture
def embedded(tmp_path):
    """A deployment on SQLite."""
    from tests.deployments import Deployment

    with Deployment(tmp_path) as deployment:
        yield deployment


@pytest.fixture
def networked(tmp_path):
    """A deployment on Postgres and Redis."""
    from tests.deployments import networked_deployment

    with networked_deployment(tmp_path) as deployment:
        yield deployment


@pytest.fixture(params=["embedded", "networked"])
def deployment(request):
    return request.getfixturevalue(request.param)
