import asyncio

from meetpass.jobs.errors import JobNotFound
from meetpass_service.lookup import Lookup


def test_polls_share_a_query_but_never_one_that_has_begun():
    queries = []

    async def poll():
        running, release = asyncio.Event(), asyncio.Event()

        async def get_many(job_ids):
            queries.append(job_ids)
            found = {(job_id, "me"): f"{job_id} in query {len(queries)}" for job_id in job_ids}
            running.set()
            await release.wait()
            return found

        lookup = Lookup(get_many)
        first = asyncio.create_task(lookup.job("a", "me"))
        await running.wait()
        later = [
            asyncio.create_task(lookup.job(*asked)) for asked in (("a", "me"), ("b", "me"), ("a", "you"))
        ]
        release.set()
        return await asyncio.gather(first, *later, return_exceptions=True)

    *answers, refusal = asyncio.run(poll())
    assert answers == ["a in query 1", "a in query 2", "b in query 2"]
    assert isinstance(refusal, JobNotFound)
    assert queries == [{"a"}, {"a", "b"}]
