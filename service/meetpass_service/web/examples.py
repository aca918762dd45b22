"""The example scenarios that the page offers."""

from functools import cache
from pathlib import Path

from meetpass.errors import InvalidInput
from meetpass.formats.scenario_file import read_scenario_file

_HERE = Path(__file__).parent


def examples_folder() -> Path:
    """The copy that the wheel holds beside this file, or else the checkout's own folder."""
    packaged = _HERE / "example_files"
    return packaged if packaged.is_dir() else _HERE.parents[2] / "examples"


@cache
def example_scenarios() -> dict[str, Path]:
    """By file name. The folder also holds other kinds of file, such as disruptions."""
    paths = sorted(path for suffix in ("json", "yaml") for path in examples_folder().glob(f"*.{suffix}"))
    return {path.name: path for path in paths if _is_scenario(path)}


def _is_scenario(path: Path) -> bool:
    try:
        document = read_scenario_file(path)
    except InvalidInput:
        return False
    return isinstance(document, dict) and "line" in document and "services" in document
