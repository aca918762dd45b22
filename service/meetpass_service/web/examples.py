"""The example scenarios that the page offers."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

from meetpass.errors import InvalidInput
from meetpass.formats.scenario_file import read_scenario_file
from meetpass.scenario.parsing import parse_scenario

_HERE = Path(__file__).parent
_PACKAGED = _HERE / "example_files"

FOLDER = _PACKAGED if _PACKAGED.is_dir() else _HERE.parents[2] / "examples"
"""The copy that the wheel holds beside this file, or else the checkout's own folder."""

_FIRST = "urban-14.json"


@dataclass(frozen=True, slots=True)
class Example:
    file: str
    name: str
    sites: int
    trains: int


@cache
def list_examples() -> list[Example]:
    """The folder also holds files that are not scenarios, such as disruptions."""
    paths = [path for suffix in ("json", "yaml") for path in FOLDER.glob(f"*.{suffix}")]
    examples = []
    for path in sorted(paths, key=lambda path: (path.name != _FIRST, path.name)):
        try:
            scenario = parse_scenario(read_scenario_file(path))
        except InvalidInput:
            continue
        trains = sum(service.count for service in scenario.services)
        examples.append(Example(path.name, scenario.name or path.stem, len(scenario.line.sites), trains))
    return examples
