"""The `meetpass` command. A command's module is imported only when it runs."""

import atexit
import gc
import os
from collections.abc import Sequence

from meetpass.cli.arguments import build_parser
from meetpass.cli.terminal import CommandError, note
from meetpass.errors import InvalidInput, MeetpassError

_BAD_INPUT = 2
_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    args = build_parser().parse_args(argv)
    if argv is None and "short_lived" in args:
        _start_and_end_quickly()
    try:
        code: int = args.run(args)
    except KeyboardInterrupt:
        return _INTERRUPTED
    except MeetpassError as error:
        for line in _lines(error):
            note(f"meetpass: {line}")
        return _BAD_INPUT
    return code


def _start_and_end_quickly() -> None:
    """Settings for a process that is ours alone, and that does one task."""
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # finding them reads every package's metadata
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin on the solver's cores
    gc.set_threshold(50_000)  # imports and models make many objects and little garbage
    atexit.register(gc.freeze)  # so that the last collection has nothing to look through


def _lines(error: MeetpassError) -> Sequence[object]:
    if isinstance(error, InvalidInput):
        return error.errors
    return error.args if isinstance(error, CommandError) else str(error).splitlines()
