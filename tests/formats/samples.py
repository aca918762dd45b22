"""A small timetable across midnight whose times are worked out here, so that no test needs a solver."""

import pytest

from meetpass.errors import InvalidInput
from meetpass.railway import Railway
from meetpass.scenario.parsing import parse_scenario
from meetpass.timetable.assemble import find_meets, timetable_rows
from meetpass.timetable.metrics import measure
from meetpass.timetable.numbering import numbered
from meetpass.timetable.occupancy import Occupancy
from meetpass.timetable.result import LevelResult, Result, SolverReport

# Both leave at 23:50. The first passes the halt and waits in the loop, which the second passes.
TIMES = [
    [(85_800, 85_800), (86_100, 86_100), (86_400, 86_460), (87_060, 87_060)],
    [(85_800, 85_800), (86_430, 86_430), (86_730, 86_760), (87_060, 87_060)],
]

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be", "cp1252"]


def sample_document(sites=("A", "B", "C", "D"), trains=("up", "down"), names=("Ås", "Bø", "Café", "Dal")):
    a, b, c, d = sites
    kinds = ("station", "halt", "loop", "station")
    return {
        "name": "Sample",
        "line": {
            "sites": [
                {"id": site, "name": name, "type": kind, "lat": 60 + index / 10, "lon": 10.5}
                for index, (site, name, kind) in enumerate(zip(sites, names, kinds, strict=True))
            ],
            "sections": [{}, {}, {}],
        },
        "services": [
            {
                "id": trains[0],
                "from": a,
                "to": d,
                "departure": "23:50",
                "calls": [{"site": b, "run_s": 300}, {"site": c, "run_s": 300}, {"site": d, "run_s": 600}],
            },
            {
                "id": trains[1],
                "from": d,
                "to": a,
                "departure": "23:50",
                "calls": [
                    {"site": c, "run_s": 630},
                    {"site": b, "run_s": 300, "dwell_s": 30},
                    {"site": a, "run_s": 300},
                ],
            },
        ],
    }


def planned(document=None):
    """The scenario and its result."""
    scenario = parse_scenario(document or sample_document())
    line = Occupancy(Railway.of(scenario), TIMES)
    line.tracks = numbered(line, line.tracks)
    return scenario, Result(
        solve_status="feasible",
        objective=[LevelResult(terms={"travel_time": 1}, value=2520, bound=2460, gap=60 / 2520)],
        metrics=measure(line.railway, TIMES),
        solver=SolverReport(backend="highs", seconds=0.25),
        timetable=timetable_rows(line),
        meets=find_meets(line),
    )


def refusal(read, *arguments, **options):
    """The faults that a reader raises, one to a line."""
    with pytest.raises(InvalidInput) as raised:
        read(*arguments, **options)
    return str(raised.value)
