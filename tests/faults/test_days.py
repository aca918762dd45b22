"""A day goes on through two API processes while its workers are killed and Redis forgets its messages."""

import signal
from concurrent.futures import ThreadPoolExecutor

import psutil

from tests.deployments import wait_until_serving
from tests.faults.dispatchers import Dispatchers
from tests.faults.rig import Rig, log_lines
from tests.servers import OwnRedis, eventually


def test_no_event_is_lost_and_the_last_plan_covers_the_last_revision(networked):
    redis = networked.enter_context(OwnRedis(networked.folder))
    rig = Rig(networked, broker_url=redis.url)
    apis = [networked.serve("--no-worker", wait=False) for _ in range(2)]
    worker = rig.worker()
    for api in apis:
        wait_until_serving(api)
    dispatchers = Dispatchers(*(api.url for api in apis))
    numbers = iter(range(100))

    def burst(count):
        with ThreadPoolExecutor(4) as threads:
            list(threads.map(dispatchers.report, [next(numbers) for _ in range(count)]))

    def kill_in_a_replan(worker):
        """Its solver is frozen first, so that the re-plan is sure to be under way."""
        dispatchers.clients[0].plan(dispatchers.day, len(dispatchers.receipts), timeout_s=60)
        started = log_lines(worker, "job started")
        psutil.Process(started[-1]["solver_pid"]).suspend()
        burst(1)
        eventually(lambda: len(log_lines(worker, "job started")) > len(started))
        worker.stop(signal.SIGKILL)

    burst(8)
    kill_in_a_replan(worker)
    redis.stop()
    burst(8)
    worker = rig.worker()
    redis.start()
    kill_in_a_replan(worker)  # on the last revision: no later event wakes the day
    redis.stop()
    redis.start()
    rig.worker()
    assert set(dispatchers.audit().values()) == {0}
    assert sorted(receipt.revision for receipt in dispatchers.receipts.values()) == list(range(1, 19))
    assert not any("Traceback" in process.output() for process in networked.processes)
