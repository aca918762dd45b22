"""Runs a search off the calling thread, which so stays free to take Ctrl-C while a solver's native code runs.

HiGHS needs that too: it refuses to run on a thread where the caller's own program has used it with other settings.
"""

import threading
from collections.abc import Callable

from meetpass.search.budget import Budget, OutOfTime


def in_threads(budget: Budget, main: Callable[[], object], *helpers: Callable[[], object]) -> None:
    """Each job gets a thread. The budget is stopped when `main` ends or any job fails."""
    failures: list[BaseException] = []

    def guarded(job: Callable[[], object]) -> None:
        try:
            job()
        except OutOfTime:
            pass
        except BaseException as failure:
            failures.append(failure)
        if failures or job is main:
            budget.stop.set()

    jobs = (main, *helpers) if budget.lasts() else ()
    threads = [
        threading.Thread(target=guarded, args=(job,), name="meetpass-search", daemon=True) for job in jobs
    ]
    for thread in threads:
        thread.start()
    try:
        for thread in threads:
            thread.join()
    except BaseException:
        budget.stop.set()
        for thread in threads:
            thread.join(2)
        raise
    if failures:
        raise failures[0]
