import gzip
import json
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import meetpass
from meetpass.formats.documents import read_document
from meetpass.formats.scenario_file import read_scenario
from meetpass.formats.scenario_text import scenario_json, scenario_yaml
from meetpass.formats.timetable_csv import write_timetable_csv
from meetpass.scenario.disruption import Disruption
from tests.formats.samples import ENCODINGS, TIMES, planned, refusal, sample_document

BRANCH_LINE = Path(__file__).parents[2] / "examples" / "branch-line.yaml"


@pytest.mark.parametrize("write", [scenario_json, scenario_yaml])
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_every_common_encoding_gives_the_same_document(write, encoding):
    text = write(sample_document()).replace("\n", "\r\n")
    assert read_scenario(text.encode(encoding)) == sample_document()


def test_a_declared_charset_is_used_but_a_mark_outranks_it():
    text, declared = '{"name": "Łódź"}', "application/json; charset=windows-1250"
    assert read_scenario(text.encode("cp1250"), declared) == {"name": "Łódź"}
    assert read_scenario(text.encode("utf-16"), declared) == {"name": "Łódź"}


@pytest.mark.parametrize("charset", ["klingon", "hex", "undefined"])
def test_an_unknown_charset_is_refused(charset):
    assert "unknown charset" in refusal(read_scenario, b"{}", f"text/plain; charset={charset}")


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "is empty"),
        (b"\xef\xbb\xbf \n", "is empty"),
        (b"# nothing\n", "is empty"),
        (b'{"name": "a\0"}', "line 1: has a NUL character"),
        (b"PK\x03\x04", "save the sheet as CSV"),
        (gzip.compress(b"{}", mtime=0), "unpack it first"),
        ("name:\n  Москва".encode("cp1251"), "line 2: byte 0xCC is not valid UTF-8"),
        ("name: Bø ".encode() + "Ås".encode("cp1252"), "save the file as UTF-8"),
        (b'{"name": "a"', "line 1, column 13: the text ends too soon"),
        (b'{\n"name": "a",\n}', "no comma before a closing bracket"),
        (b'{"name": "a" // the name\n}', "no comments"),
        (b"{'name': 'a'}", "straight double quotes"),
        (b'{"gap": 0,5}', "decimals with a point"),
        (b'{"a": 1 "b": 2}', "column 9: expecting ',' delimiter"),
        (b'{"name": "a\nb"}', "invalid control character"),
        (b'{"line": {"sites": [{"id": "A", "id": "B"}]}}', "/line/sites/0/id: is given more than once"),
        (b"line:\n  sites:\n  - {id: A, id: B}", "/line/sites/0/id: is given more than once"),
        pytest.param(b'{"count": ' + b"9" * 5000 + b"}", "thousands of digits", id="long number"),
        pytest.param(b"[" * 40 + b"]" * 40, "nested more than 32", id="deep JSON"),
        pytest.param(b"[" * 100_000, "nested more than 32", id="very deep JSON"),
        pytest.param(b"- " * 100_000, "nested more than 32", id="very deep YAML"),
        (b"line:\n\tsites: []", "line 2, column 1: YAML is indented with spaces"),
        ("a: 1\nname:\xa0a\nb: 2".encode(), "line 2 has a no-break space"),
        (b"name: [a", "is not valid YAML: line"),
        (b"name: \x07", "is not valid YAML"),
        (b"name: a\n---\nname: b", "a second document"),
        (b"name: !!python/name:os.getcwd ''", "is not supported"),
        (b"name: &a [*a]", "no finished anchor &a"),
        (b"[a]: 1\nb: 2", "is not valid JSON"),
        (b"? [a]\n: 1", "a key must be a name"),
        (b"<<: 1", "merges only mappings"),
    ],
)
def test_text_that_cannot_be_read_is_refused_with_its_cause(data, words):
    assert words in refusal(read_scenario, data)


def test_aliases_cannot_blow_a_document_up():
    levels = ["a0: &a0 [x, x]", *(f"a{n}: &a{n} [*a{n - 1}, *a{n - 1}, *a{n - 1}]" for n in range(1, 25))]
    assert "aliases that copy more than" in refusal(read_scenario, "\n".join(levels).encode())
    chain = ["a0: &a0 x", *(f"a{n}: &a{n} [*a{n - 1}]" for n in range(1, 100))]
    assert "nested more than" in refusal(read_scenario, "\n".join(chain).encode())


def test_the_media_type_decides_between_json_and_yaml():
    assert read_scenario(b"{name: a}", "application/yaml") == {"name": "a"}
    assert read_scenario(b"name: a", "application/x-www-form-urlencoded") == {"name": "a"}
    assert "not valid JSON" in refusal(read_scenario, b"name: a", "application/json")


def test_in_the_yaml_example_no_is_a_site_and_six_is_a_time():
    scenario = meetpass.load_scenario(BRANCH_LINE)
    assert scenario.line.sites[2].id == "NO"
    assert scenario.services[0].departure.earliest == 21_600


@pytest.mark.parametrize(
    "name", ["NO", "on", "true", "007", "1.10", "1e3", "0x1F", "12:30", "2026-01-02", "NULL"]
)
def test_an_unquoted_id_stays_as_written(name):
    document = read_scenario(f"line: {{sites: [{{id: {name}}}]}}\nclosures: [{{exempt: [{name}]}}]".encode())
    assert document == {"line": {"sites": [{"id": name}]}, "closures": [{"exempt": [name]}]}
    assert read_document(f"cancel: [{name}]".encode(), Disruption) == {"cancel": [name]}


@pytest.mark.parametrize(
    ("field", "text", "value"),
    [
        ("departure", "6:00", "6:00"),
        ("departure", "16:00:30", "16:00:30"),
        ("departure", "21_600", 21_600),
        ("departure", "0600", "0600"),
        ("weight", "1e-3", 0.001),
        ("weight", "0,5", 0.5),
        ("weight", "1,500", "1,500"),
        ("weight", "'2'", "2"),
        ("clock_face", "yes", True),
        ("clock_face", "False", False),
        ("rolling_stock", "~", None),
    ],
)
def test_yaml_values_follow_their_field(field, text, value):
    assert read_scenario(f"services:\n- {field}: {text}".encode()) == {"services": [{field: value}]}


def test_yaml_anchors_and_merges_share_settings():
    text = b"---\nservices:\n- &one {id: 1, count: 2}\n- {<<: *one, id: 2}\n...\n"
    assert read_scenario(text) == {"services": [{"id": "1", "count": 2}, {"id": "2", "count": 2}]}


@given(
    st.text(st.characters(exclude_categories=["Cs"]), max_size=12)
    | st.sampled_from(["null", "~", "06:00", "<<"])
)
def test_a_written_scenario_reads_back_with_any_name(name):
    document = {"name": name, "line": {"sites": [{"id": name, "lat": 1e-7}]}}
    assert read_scenario(scenario_yaml(document).encode()) == document
    assert read_scenario(scenario_json(document).encode()) == document


def test_a_baseline_may_be_csv_text_in_a_file_or_a_dict():
    document = sample_document() | {"baseline": write_timetable_csv(*planned()).decode()}
    for source in (document, read_scenario(json.dumps(document).encode())):
        baseline = meetpass.load_scenario(source).baseline
        assert [[call.times for call in train.calls] for train in baseline] == TIMES


def test_a_fault_in_a_csv_baseline_names_the_field_and_the_line():
    document = sample_document() | {"baseline": "train,site,arrival,departure\nup,A,soon,6:00"}
    assert refusal(meetpass.load_scenario, document).startswith(
        "/baseline: line 2, arrival: 'soon' is not a time"
    )


def test_a_missing_file_is_bad_input(tmp_path):
    assert "No such file" in refusal(meetpass.load_scenario, tmp_path / "none.json")
