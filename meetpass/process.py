"""Settings for a process that is meetpass's alone. The library never applies them to its caller's."""

import atexit
import gc
import os


def start_and_end_quickly() -> None:
    """Call it before importing anything large."""
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # finding them reads every package's metadata
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin on the solver's cores
    gc.set_threshold(50_000)  # imports and models make many objects and little garbage
    atexit.register(gc.freeze)  # so that the last collection has nothing to look through
