import json
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from meetpass.formats.scenario_file import read_scenario_file
from meetpass.formats.scenario_schema import scenario_schema
from tests.formats.samples import sample_document

ROOT = Path(__file__).parents[2]
PUBLISHED = (ROOT / "scenario.schema.json").read_text(encoding="utf-8")
VALIDATOR = Draft202012Validator(json.loads(PUBLISHED))
EXAMPLES = sorted(path for path in (ROOT / "examples").iterdir() if path.suffix in (".json", ".yaml"))


def test_the_published_schema_is_current_and_valid():
    assert scenario_schema() == PUBLISHED, "run: meetpass schema > scenario.schema.json"
    Draft202012Validator.check_schema(VALIDATOR.schema)


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_it_accepts_the_examples(path):
    VALIDATOR.validate(read_scenario_file(path))


@pytest.mark.parametrize(
    ("fields", "valid"),
    [
        ({"$schema": "scenario.schema.json"}, True),
        ({"baseline": "first_come_first_served"}, True),
        ({"baseline": "train,site,arrival,departure\nup,A,6:00,6:00"}, True),
        ({"rules": {"following_headway_s": 90, "run_time_factor": None}}, True),
        ({"baseline": "by_hand"}, False),
        ({"rules": {"following_headway": 90}}, False),
        ({"closures": [{"from": "A", "to": "B", "start": "noon", "end": "13:00"}]}, False),
    ],
)
def test_it_judges_fields_as_the_reader_does(fields, valid):
    assert VALIDATOR.is_valid(sample_document() | fields) == valid
