"""Settings for a process that is meetpass's alone. The library never applies them to its caller's."""

import atexit
import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager


def start_and_end_quickly() -> None:
    """Call it before importing anything large."""
    configure_libraries()
    gc.set_threshold(50_000)  # imports and models make many objects and little garbage
    atexit.register(gc.freeze)  # so that the last collection has nothing to look through


def configure_libraries() -> None:
    """Call it before they are imported. It also holds for the processes that this one starts."""
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # finding them reads every package's metadata
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin on the solver's cores


@contextmanager
def loading() -> Iterator[None]:
    """For the imports of a process that runs for long: no collection looks through them, now or later."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
