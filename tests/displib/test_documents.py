"""The check, the refusals, and the two commands."""

import gzip
import json

import pytest

import meetpass
from meetpass.cli.main import main
from meetpass.displib.check import check_solution
from meetpass.displib.documents import DisplibSolution, parse_displib
from tests.displib.oracle import delay, operation

PROBLEM = {
    "trains": [
        [operation([1], ("a", 2), min_duration=5, start_ub=3), operation([2], "b"), operation([])],
        [operation([1, 2], "b", start_lb=1), operation([2], "a"), operation([])],
    ],
    "objective": [delay(0, 2, 4, 3), delay(1, 1, 7, 0, 10)],
}
VALID = (0, 0, 0), (5, 0, 1), (5, 0, 2), (5, 1, 0), (7, 1, 1), (7, 1, 2)


def solution(events, **fields):
    return {
        "events": [dict(zip(("time", "train", "operation"), own, strict=True)) for own in events],
        **fields,
    }


def checked(*events, **fields):
    return check_solution(parse_displib(PROBLEM), DisplibSolution.model_validate(solution(events, **fields)))


def test_the_value_counts_seconds_after_a_threshold_and_an_increment_from_it_on():
    assert (checked(*VALID).value, checked(*VALID[:4], (5, 1, 2)).value) == (3 + 10, 3)


def test_a_wrong_stated_value_gets_a_warning():
    check = checked(*VALID, objective_value=12)
    assert check.valid and "12" in check.warnings[0] and "13" in check.warnings[0]


@pytest.mark.parametrize(
    ("events", "rule", "event"),
    [
        ([*VALID[:2], VALID[3], VALID[2], *VALID[4:]], "resource", 2),
        ([*VALID[:4], (6, 1, 1), VALID[5]], "release_time", 4),
        ([(1, 0, 0), *VALID[1:]], "min_duration", 1),
        ([(4, 0, 0), (9, 0, 1), (9, 0, 2), (9, 1, 0), (9, 1, 2)], "start_ub", 0),
        ([(0, 1, 0), (0, 1, 2), *VALID[:3]], "start_lb", 0),
        ([VALID[0], *VALID[2:]], "path", 1),
        ([*VALID[:3], *VALID[4:]], "path", 3),
        (VALID[:-1], "path", None),
        ([*VALID[:3], (4, 1, 0), (7, 1, 2)], "order", 3),
        ([*VALID, (9, 2, 0)], "unknown", 6),
    ],
)
def test_the_check_names_the_rule_and_the_event(events, rule, event):
    check = checked(*events)
    assert (check.valid, check.value, check.violations[0].rule, check.violations[0].event) == (
        False,
        None,
        rule,
        event,
    )


@pytest.mark.parametrize(
    ("change", "path", "words"),
    [
        ({"trains": [[operation([0]), operation([])]]}, "/trains/0/0/successors/0", "later operation"),
        ({"trains": [[operation([2]), operation([2]), operation([])]]}, "/trains/0/1", "entry"),
        ({"trains": [[operation([1, 2]), operation([]), operation([])]]}, "/trains/0/1/successors", "exit"),
        ({"trains": [[operation([], min_duration=-1)]]}, "/trains/0/0/min_duration", "0"),
        ({"trains": [[operation([], duration=1)]]}, "/trains/0/0/duration", "min_duration"),
        ({"trains": [[]]}, "/trains/0", "at least 1"),
        ({"objective": [delay(2, 0)]}, "/objective/0/train", "0 to 1"),
        ({"objective": [delay(1, 3)]}, "/objective/0/operation", "0 to 2"),
    ],
)
def test_a_refusal_names_the_field_and_the_cause(change, path, words):
    with pytest.raises(meetpass.InvalidInput) as refusal:
        meetpass.solve_displib(PROBLEM | {"objective": []} | change)
    assert refusal.value.errors[0].path == path and words in refusal.value.errors[0].message


def test_the_commands_solve_a_gzipped_file_and_check_what_they_wrote(tmp_path, capsys):
    problem, written, wrong = (tmp_path / name for name in ("problem.json.gz", "solution.json", "wrong.json"))
    problem.write_bytes(gzip.compress(json.dumps(PROBLEM).encode()))
    wrong.write_text(json.dumps(solution(VALID[:-1])))
    assert main(["displib", "solve", str(problem), "-o", str(written), "--json", "--seed", "1"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert (answer["solve_status"], answer["objective"][0]["value"]) == ("optimal", 3)
    assert answer["solution"] == json.loads(written.read_text())
    assert [main(["displib", "check", str(problem), str(each)]) for each in (written, wrong)] == [0, 1]
    assert capsys.readouterr().out.splitlines()[:2] == ["valid: the value is 3", "not valid: 1 violation"]
    problem.write_bytes(problem.read_bytes()[:-20])
    assert main(["displib", "solve", str(problem)]) == 2
    assert "damaged gzip" in capsys.readouterr().err
