import asyncio
import os
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from meetpass_service.offload import Lane
from meetpass_service.problems import Problem
from tests.servers import alive, eventually
from tests.service.cases import submit, timetable, tiny


def test_polls_are_answered_while_a_check_is_being_worked_on(idle, idle_deployment):
    path = submit(idle, tiny())
    helpers = idle_deployment.server.descendants()
    with ThreadPoolExecutor() as threads:
        try:
            for helper in helpers:
                helper.suspend()
            checking = threads.submit(
                idle.post, "/v1/check", json={"scenario": tiny(), "timetable": timetable()}
            )
            for _ in range(5):
                assert idle.get(path, params={"wait": 0.05}).json()["status"] == "queued"
            assert not checking.done()
        finally:
            for helper in helpers:
                helper.resume()
        assert checking.result().json()["valid"]


def test_a_lane_bounds_memory_and_time_and_outlives_its_helpers():
    async def use():
        lane, hasty = Lane(1, 60, 1_000), Lane(1, 0.2, 1_000)
        helper = psutil.Process(await lane.queue(os.getpid))
        with pytest.raises(RuntimeError, match="ZeroDivisionError"):
            await lane.queue(divmod, 1, 0)
        if psutil.LINUX:
            with pytest.raises(Problem, match=r"422.*1,000 MB"):
                await lane.queue(bytes, 2 * 10**9)
        with pytest.raises(Problem, match=r"422.*0\.2 s"):
            await hasty.queue(time.sleep, 100)
        eventually(lambda: not alive(helper))
        with pytest.raises(Problem, match="503"):
            await lane.queue(os._exit, 1)
        assert await lane.queue(divmod, 7, 2) == (3, 1)

    asyncio.run(use())


def test_a_request_that_gets_no_turn_is_told_to_come_back():
    async def use():
        lane = Lane(1, 0.05, 1_000)
        async with lane.turn():
            with pytest.raises(Problem, match=r"503.*busy"):
                await asyncio.create_task(lane.queue(os.getpid))

    asyncio.run(use())
