"""The `meetpass` command. A command's module is imported only when it runs."""

from collections.abc import Sequence

from meetpass.cli.arguments import build_parser
from meetpass.cli.terminal import CommandError, note
from meetpass.errors import InvalidInput, MeetpassError
from meetpass.formats.options import ReadingOptions, reading
from meetpass.process import start_and_end_quickly

_BAD_INPUT = 2
_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    args = build_parser().parse_args(argv)
    if argv is None and "short_lived" in args:
        start_and_end_quickly()
    encoding, sheet, columns = (getattr(args, name, None) for name in ("encoding", "sheet", "column"))
    options = ReadingOptions(encoding, sheet, columns=tuple(columns or ()))
    try:
        with reading(options, lambda remark: note(f"meetpass: {remark}")):
            code: int = args.run(args)
    except KeyboardInterrupt:
        return _INTERRUPTED
    except MeetpassError as error:
        for line in _lines(error):
            note(f"meetpass: {line}")
        return _BAD_INPUT
    return code


def _lines(error: MeetpassError) -> Sequence[object]:
    if isinstance(error, InvalidInput):
        return error.errors
    return error.args if isinstance(error, CommandError) else str(error).splitlines()
