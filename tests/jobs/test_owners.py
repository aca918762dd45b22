from dataclasses import replace

import pytest

from meetpass.jobs.errors import JobNotFound
from meetpass.jobs.owners import hand_over_to_teams, owner_for
from meetpass.jobs.store import owner_of
from tests.jobs.samples import submission


def test_a_key_that_joins_a_team_brings_its_jobs_and_other_keys_keep_theirs(deployment):
    deployment.configure(api_keys="old,apart", team_keys="north:desk:write:old, north:display:read:new")
    store, keys = deployment.store, deployment.settings.keys
    team, apart, same_team = map(owner_for, keys)
    assert team == same_team and apart == owner_of("apart")
    once = submission(idempotency_key="once")
    ids = [store.submit(replace(once, owner=owner)).job.id for owner in (owner_of("old"), team, apart)]
    twice = submission(idempotency_key="twice", owner=owner_of("old"))
    ids.append(store.submit(twice).job.id)

    assert [hand_over_to_teams(deployment.database, keys) for _ in range(2)] == [2, 0]
    assert {job.id for job in store.page(team).items} == {ids[0], ids[1], ids[3]}
    assert store.get(ids[2], apart)
    with pytest.raises(JobNotFound):
        store.get(ids[2], team)
    assert [store.submit(replace(again, owner=team)).job.id for again in (once, twice)] == [ids[1], ids[3]]
