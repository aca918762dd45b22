"""What the forms do to a scenario's text. No browser is needed."""

import json
import random
from pathlib import Path

import jsonpatch
import pytest

from meetpass import api
from meetpass.errors import InvalidInput
from meetpass.scenario.parsing import DEFAULT_LIMITS
from meetpass_service.web.editing import draft
from tests.web.steps import crossing

EXAMPLES = Path(__file__).parents[2] / "examples"
BRANCH = (EXAMPLES / "branch-line.yaml").read_text()
JUNCTION = (EXAMPLES / "junction.yaml").read_text()


def ask(source, **request):
    text = source if isinstance(source, str) else json.dumps(source, indent=1)
    return json.loads(draft.answer(json.dumps({"text": text} | request).encode(), DEFAULT_LIMITS))


def edit(source, kind, **fields):
    return ask(source, edit={"kind": kind} | fields)


def patch(source, op, path, value=None):
    return edit(source, "patch", steps=[{"op": op, "path": path, "value": value}], prune=True)


@pytest.mark.parametrize(
    ("step", "old", "new"),
    [
        (("replace", "/services/0/count", 3), "06:00\n    count: 2", "06:00\n    count: 3"),
        (("replace", "/line/sites/2/tracks", 3), "9.478}  # no", "9.478, tracks: 3}  # no"),
        (("replace", "/line/sites/2/name", "No: 1 #2"), "Nordli", '"No: 1 #2"'),
        (("remove", "/line/sites/1/dwell_s/max"), "{min: 30, max: 60}", "{min: 30}"),
        (("remove", "/rules/following_headway_s"), "\n  following_headway_s: 180", ""),
        (
            ("replace", "/rules/buffer_s", 20),
            "opposing_headway_s: 30",
            "opposing_headway_s: 30\n  buffer_s: 20",
        ),
        (("replace", "/solver/gap", 0.5), "travel_time: 1\n", "travel_time: 1\nsolver: {gap: 0.5}\n"),
        (("add", "/objective/0", {"delay": 1}), "- travel_time", "- {delay: 1}\n  - travel_time"),
        (
            ("add", "/links/-", {"site": "NO"}),
            "travel_time: 1\n",
            'travel_time: 1\nlinks:\n  - {site: "NO"}\n',
        ),
    ],
)
def test_an_edit_changes_nothing_else_in_the_text(step, old, new):
    assert BRANCH.count(old) == 1
    assert patch(BRANCH, *step)["text"] == BRANCH.replace(old, new)


def test_an_edit_of_a_shared_value_changes_only_that_one():
    text = "line:\n  sections:\n  - &one {length_m: 5}  # ours\n  - *one\n  - {<<: *one, tracks: 2}\n"
    assert patch(text, "replace", "/line/sections/1/length_m", 7)["text"] == text.replace(
        "- *one", "- {length_m: 7}"
    )
    assert patch(text, "replace", "/line/sections/2/length_m", 7)["text"] == text.replace(
        "2}", "2, length_m: 7}"
    )
    changed = text.replace("5}", "7}").replace("*one", "{length_m: 5}")
    assert patch(text, "replace", "/line/sections/0/length_m", 7)["text"] == changed


ODD = """\
# head
name: |
  two
  lines
line:
  sites:  # list
  - id: A  # first
    dwell_s: &stay
      min: 5
  -
    # before B
    id: B
    dwell_s: *stay
    name:
  sections: [
    {},  # one
    {tracks: 2},
  ]
services: []
# foot"""


def places(value, path=""):
    inner = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    return [(path, value), *(place for key, item in inner for place in places(item, f"{path}/{key}"))]


@pytest.mark.parametrize("text", [BRANCH, JUNCTION, ODD, (EXAMPLES / "infeasible.json").read_text()], ids=len)
def test_any_run_of_edits_is_read_back_as_made_and_keeps_the_opening(text):
    chance = random.Random(1)
    values = [
        None,
        "06:00",
        "no",
        "é\u2028😀'\"",
        {},
        [],
        {"min": 1},
        [{"a": [2.5, True, {"b": "c" * 120}]}],
    ]
    for _ in range(8):
        answer = ask(text)
        for _ in range(6):
            path, value = chance.choice(places(answer["document"])[1:])
            steps = [("replace", path), ("remove", path)]
            steps += (
                [("add", f"{path}/{chance.randint(0, len(value))}")] * 2 if isinstance(value, list) else []
            )
            steps += [("add", f"{path}/more")] * 2 * isinstance(value, dict)
            answer = patch(answer["text"], *chance.choice(steps), chance.choice(values))
            assert ask(answer["text"])["document"] == answer["document"]
        assert answer["text"][:2] == text[:2]


def test_a_patch_agrees_with_a_library():
    document = {"a": [1, 2, 3], "b": {"c/d": 1, "e": 2}}
    steps = [
        {"op": "add", "path": "/a/1", "value": [9]},
        {"op": "add", "path": "/a/-", "value": None},
        {"op": "remove", "path": "/a/0"},
        {"op": "replace", "path": "/a/1", "value": 7},
        {"op": "replace", "path": "/b/c~1d", "value": {"min": 5}},
        {"op": "remove", "path": "/b/e"},
        {"op": "add", "path": "/rules", "value": {}},
    ]
    assert json.loads(edit(document, "patch", steps=steps)["text"]) == jsonpatch.apply_patch(document, steps)


def test_a_new_id_is_followed_by_all_that_named_it():
    assert patch(JUNCTION, "replace", "/line/sites/2/id", "JCT")["text"] == JUNCTION.replace("FRK", "JCT")
    text = JUNCTION + "meets: [{trains: [Up-2, Down-1], site: QUA}]\n"
    assert patch(text, "replace", "/services/0/id", "Out")["text"] == text.replace("Up", "Out")
    with pytest.raises(InvalidInput, match="'MIL' is taken"):
        patch(JUNCTION, "replace", "/line/sites/2/id", "MIL")


def test_text_that_cannot_be_read_has_its_fault_and_takes_no_edit():
    assert ask("name: [")["document"] is None
    assert "line 2" in ask("name: [\n}")["faults"][0]["message"]
    assert ask("name: x\nrules: {buffer_s: .nan}")["document"] is None
    with pytest.raises(InvalidInput, match="text first"):
        patch("name: [", "replace", "/name", "x")
    with pytest.raises(InvalidInput, match="no place /services/9/count"):
        patch(BRANCH, "replace", "/services/9/count", 1)


def test_a_document_is_written_as_yaml_that_reads_back():
    document = json.loads((EXAMPLES / "hilly.json").read_text())
    text = ask(document, as_yaml=True)["text"]
    assert "\n  sites:\n    - {id: " in text
    assert ask(text)["document"] == document


def test_a_loop_splits_its_section():
    answer = edit(BRANCH, "add_loop", section=3, id="NY", name="Nyhus", share=0.4)
    loop = "    - {id: NY, name: Nyhus, type: loop, lat: 61.2332, lon: 9.5256}\n    - {id: TO"
    halves = "2600, speed_limit_kmh: 70}\n    - {length_m: 3900"
    assert answer["text"] == BRANCH.replace("    - {id: TO", loop).replace("6500", halves)
    assert answer["faults"] == []
    assert edit(answer["text"], "remove_site", site=4)["text"] == BRANCH


def test_a_loop_shares_out_limits_gradients_running_times_works_and_given_times():
    scenario = crossing(speed_restrictions=[{"from": "A", "to": "B", "start": 0, "end": 9, "extra_s": 40}])
    slow, slope = {"from_m": 200, "to_m": 600, "kmh": 40}, {"from_m": 500, "to_m": 900, "permille": 5}
    scenario["line"]["sections"] = [{"length_m": 1000, "speed_limits": [slow], "gradients": [slope]}, {}]
    calls = [
        {"site": site, "arrival": time, "departure": time}
        for site, time in zip("ABC", (0, 120, 240), strict=True)
    ]
    for service in scenario["services"]:
        del service["rolling_stock"]
    answer = edit(
        scenario | {"baseline": [{"id": "U", "calls": calls}]}, "add_loop", section=0, id="L", share=0.25
    )
    document = answer["document"]
    assert answer["faults"] == []
    assert document["line"]["sections"][:2] == [
        {"length_m": 250, "speed_limits": [slow | {"to_m": 250}]},
        {
            "length_m": 750,
            "speed_limits": [slow | {"from_m": 0, "to_m": 350}],
            "gradients": [slope | {"from_m": 250, "to_m": 650}],
        },
    ]
    runs = [[(call["site"], call["run_s"]) for call in service["calls"]] for service in document["services"]]
    assert runs == [[("L", 30), ("B", 90), ("C", 120)], [("B", 120), ("L", 90), ("A", 30)]]
    works = [(each["from"], each["to"], each["extra_s"]) for each in document["speed_restrictions"]]
    assert works == [("A", "L", 10), ("L", "B", 30)]
    assert document["baseline"][0]["calls"][1] == {
        "site": "L",
        "arrival": "00:00:30",
        "departure": "00:00:30",
    }


def test_sites_that_are_known_by_their_names_are_followed_too():
    text = JUNCTION.replace("from: FRK", "from: Fork").replace("{site: MIL", "{site: Millford, run_s: 600")
    answer = edit(text, "add_loop", section=1, id="L", share=0.25)
    assert answer["faults"] == []
    assert "{site: L, run_s: 450}, {site: Millford, run_s: 150," in answer["text"]
    assert answer["text"].count("from: Fork") == text.count("from: Fork")
    renamed = patch(text, "replace", "/line/sites/2/name", "Split")["text"]
    assert renamed == text.replace("from: Fork", "from: FRK").replace("name: Fork,", "name: Split,")


def triangle():
    ends = ("A", "C", "direct"), ("B", "A", "west"), ("B", "C", "east")
    sections = [
        {"id": name, "from": a, "to": b, "length_m": 1000, "speed_limit_kmh": 60} for a, b, name in ends
    ]
    scenario = crossing(closures=[{"section": "direct", "start": 0, "end": 9}])
    scenario["line"]["sections"] = sections
    scenario["services"] = [{"id": "U", "from": "A", "to": "C", "departure": 60, "rolling_stock": "unit"}]
    return scenario


def test_a_loop_in_a_network_turns_no_train_another_way():
    answer = edit(triangle(), "add_loop", section=0, id="L", share=0.5)
    assert answer["faults"] == []
    assert answer["document"]["services"][0]["via"] == ["L"]
    assert [each["section"] for each in answer["document"]["closures"]] == ["direct", "direct-2"]


def test_a_site_that_goes_joins_its_sections_whichever_way_they_run():
    scenario = triangle()
    east = {"speed_limit_kmh": 40, "gradients": [{"from_m": 0, "to_m": 100, "permille": 5}]}
    scenario["line"]["sections"][2] |= east
    scenario["services"].append(scenario["services"][0] | {"id": "Round", "via": ["B"]})
    answer = edit(scenario, "remove_site", site=1)
    assert answer["faults"] == []
    assert [service["via"] for service in answer["document"]["services"]] == [["direct"], ["west"]]
    assert answer["document"]["line"]["sections"][1] == {
        "id": "west",
        "from": "C",
        "to": "A",
        "length_m": 2000,
        "speed_limit_kmh": 60,
        "speed_limits": [{"from_m": 0, "to_m": 1000, "kmh": 40}],
        "gradients": [{"from_m": 900, "to_m": 1000, "permille": -5}],
    }


@pytest.mark.parametrize(
    ("site", "cause"),
    [(2, "is a junction"), (4, "SUM is still named at /services/"), (1, "differ in tracks")],
)
def test_a_site_that_is_needed_stays(site, cause):
    with pytest.raises(InvalidInput, match=cause):
        edit(JUNCTION, "remove_site", site=site)


def test_a_whole_service_moves_by_its_first_departure():
    planned = {"D-1": 21_420, "D-2": 23_220}
    answer = edit(BRANCH, "move_trains", planned=planned, by_s=dict.fromkeys(planned, 300))
    assert answer["text"] == BRANCH.replace("{earliest: 05:55, latest: 06:00}", '"06:02"')


def test_one_train_of_a_service_moves_alone_and_keeps_its_links():
    planned = {f"Up-{number + 1}": 21_600 + 1800 * number for number in range(4)}
    answer = edit(JUNCTION, "move_trains", planned=planned, by_s={"Up-2": -120})
    assert answer["faults"] == []
    services = answer["document"]["services"][:4]
    assert [(each["id"], each["departure"]) for each in services] == list(
        zip(planned, ["06:00", "06:28", "07:00", "07:30"], strict=True)
    )
    links = {(link.from_, link.to) for link in api.load_scenario(answer["document"]).links}
    assert {("Up-2", "Down-2"), ("Down-1", "Up-3"), ("Up-4", "Lake-4"), ("Lake", "Back")} <= links
    assert answer["text"].startswith("# A main line")
