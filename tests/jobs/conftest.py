import pytest

from meetpass.jobs.attempts import Attempts


@pytest.fixture
def store(deployment):
    return deployment.store


@pytest.fixture
def attempts(deployment):
    return Attempts(deployment.database, deployment.settings)
