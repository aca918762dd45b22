"""Write tests/known_answers/answers.jsonl.gz: generated scenarios, with the answers that the CP-SAT peer proves.

Run it as `make known-answers`. Each line has a `name`, a `family`, the `scenario`, its `status`, and the least
`values` of its levels. Scenarios are stored whole, so a change to a generator leaves them as they are. No answer
comes from meetpass's search.
"""

import argparse
import gzip
import json
import subprocess
import tempfile
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import count, islice
from pathlib import Path
from typing import Any

import meetpass
from benchmarks.peers.problem import Problem, as_timetable, prepare
from benchmarks.scenarios import DAY, urban
from meetpass.scenario.values import Document
from tests.known_answers.test_known_answers import ANSWERS
from tests.properties.random_networks import random_long_trains, random_network
from tests.properties.random_scenarios import random_scenario
from tests.properties.test_plain_milp import has_no_safe_horizon
from tests.properties.variations import random_long_waits, random_replan

_SECONDS = 5
_PEER = "from benchmarks.peers.cp_sat import CpSat, main; main(lambda: CpSat(workers=1))"
"""On models this small, one worker is the quickest."""
_OPEN = {"sites": 5, "trains": 5, "unit": 15, "open_ended": True}
_FAMILIES: dict[str, tuple[Callable[[str], Document], int]] = {
    "small": (partial(random_scenario, **_OPEN), 20),
    "network": (partial(random_network, **_OPEN), 20),
    "long_trains": (partial(random_long_trains, **_OPEN | {"trains": 4}), 24),
    "long_waits": (random_long_waits, 60),
    "dispatch": (partial(random_replan, sites=5, trains=6), 24),
}


def scenarios() -> Iterator[tuple[str, Document]]:
    """Each with its family. Those that no horizon is known to be safe for are left out."""
    for family, (draw, wanted) in _FAMILIES.items():
        drawn = (draw(f"known/{seed}") for seed in count())
        provable = (own for own in drawn if not has_no_safe_horizon(meetpass.load_scenario(own)))
        yield from ((family, document) for document in islice(provable, wanted))
    for document in (urban(count=2), urban(count=3, interval_s=420), urban(count=2, rate_mps2=0.7)):
        yield "urban", document | {"objective": [{"travel_time": 1}]}


def peer_answers(python: str, problems: Sequence[Problem]) -> list[dict[str, Any]]:
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{number}.json") for number in range(len(problems))]
        for path, problem in zip(paths, problems, strict=True):
            path.write_text(json.dumps(problem))
        command = [python, "-c", _PEER, *map(str, paths), str(_SECONDS)]
        lines = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout.splitlines()
    return [line for line in map(json.loads, lines) if "status" in line]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", help="an interpreter that has OR-Tools")
    python, cases, lines = parser.parse_args().python, list(scenarios()), []
    loaded = [meetpass.load_scenario(document) for _, document in cases]
    answers = (peer_answers(python, [prepare(own, spare_s) for own in loaded]) for spare_s in (0, DAY))
    for number, ((family, document), scenario, answer, again) in enumerate(
        zip(cases, loaded, *answers, strict=True)
    ):
        name, known = f"{family}-{number}", {key: answer[key] for key in ("status", "values")}
        if {answer["status"], again["status"]} - {"optimal", "infeasible"}:
            print(f"{name} is left out: the peer has no proof after {_SECONDS} s")
            continue
        if known != {key: again[key] for key in known}:
            raise SystemExit(f"{name}: the peer answers otherwise with a day more to its horizon")
        if answer["times"] and not meetpass.check(scenario, as_timetable(scenario, answer["times"])).valid:
            raise SystemExit(f"{name}: the peer's timetable fails the check")
        row = {"name": name, "family": family, **known, "scenario": document}
        lines.append(json.dumps(row, separators=(",", ":")) + "\n")
    ANSWERS.write_bytes(gzip.compress("".join(lines).encode(), mtime=0))
    print(f"{len(lines)} answers are in {ANSWERS}")


if __name__ == "__main__":
    main()
