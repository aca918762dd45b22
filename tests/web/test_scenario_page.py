import json

from playwright.sync_api import expect

from tests.web.steps import EXAMPLES, card, crossing, expect_status, press, solve

YAML = """\
# a comment: with a colon
name: |
  two lines
  of: text
line:
  sites:
  - id: A
    dwell_s: {min: 5, max: 9}  # flow
  - {id: "B", type: loop}
  -
    'id': C
  sections: [{}, {tracks: 2}]
services:
  - id: U
    departure: 06:00
"""


def test_an_example_is_picked_by_keyboard(page):
    page.goto("/")
    page.get_by_role("button", name="14 sites · 18 trains").focus()
    page.keyboard.press("Enter")
    expect(page.get_by_label("Scenario text")).to_have_value((EXAMPLES / "urban-14.json").read_text())


def test_only_the_listed_examples_are_served(page):
    listed = {example["file"] for example in page.request.get("/web/examples").json()}
    assert {"urban-14.json", "hilly.json", "branch-line.yaml", "infeasible.json"} <= listed
    for name in ("disruptions", "missing.json"):
        assert page.request.get(f"/web/examples/{name}").status == 404


def test_a_dropped_file_is_read_however_it_was_saved(page):
    page.goto("/")
    carry = """bytes => {
        const transfer = new DataTransfer();
        transfer.items.add(new File([new Uint8Array(bytes)], "line.yaml"));
        return transfer;
    }"""
    for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252"):
        carried = page.evaluate_handle(carry, list(f"name: Tromsø – {encoding}\r\n".encode(encoding)))
        page.dispatch_event("h1", "drop", {"dataTransfer": carried})
        expect(page.get_by_label("Scenario text")).to_have_value(f"name: Tromsø – {encoding}\n")


def test_a_chosen_file_is_solved(page):
    page.goto("/")
    content = json.dumps(crossing()).encode()
    page.locator("input[type=file]").set_input_files({"name": "a.yml", "mimeType": "", "buffer": content})
    expect(card(page, "Scenario")).to_contain_text("a.yml")
    press(page, "Solve")
    expect_status(page, "optimal")


def test_errors_are_marked_at_their_fields(page):
    scenario = crossing()
    scenario["line"]["sites"][1]["trakcs"] = 2
    scenario["rolling_stock"][0]["max_speed_kmh"] = "fast"
    solve(page, scenario)
    expect(page.locator(".editor mark")).to_contain_text(['"trakcs": 2', '"max_speed_kmh": "fast"'])
    expect(page.locator(".callout")).to_contain_text("did you mean 'tracks'?")
    page.get_by_role("button", name="Rolling stock unit › Max speed must be").click()
    expect(page.locator(".callout")).to_have_text("must be a number")
    after_caret = page.evaluate("document.activeElement.value.slice(document.activeElement.selectionStart)")
    assert after_caret.startswith('"max_speed_kmh"')


def test_text_that_cannot_be_parsed_is_marked_at_its_line(page):
    solve(page, '{\n  "name": "x",\n  "line": oops\n}')
    expect(page.locator(".editor mark")).to_contain_text("oops")


def test_pointers_are_found_in_yaml_and_json(page):
    page.goto("/")
    find = """async ([text, pointers]) => {
        const locate = (await import("/web/js/outline.js")).locator(text);
        return Object.fromEntries(pointers.map((pointer) => [pointer, text.slice(...locate(pointer))]));
    }"""
    in_yaml = {
        "/line/sites/0/dwell_s/max": "max: 9",
        "/line/sites/1/type": "type: loop",
        "/line/sites/2/id": "'id': C",
        "/line/sections/1/tracks": "tracks: 2",
        "/services/0/departure": "departure: 06:00",
        "/services/0/from": "- id: U",
    }
    in_json = {"/a~1b/1/c": '"c":[true]', "/a~1b/0": r'"}\"#,"', "/é": r'"\u00e9":null'}
    for text, expected in ((YAML, in_yaml), (r'{"a/b":["}\"#,",{"c":[true]}],"\u00e9":null}', in_json)):
        assert page.evaluate(find, [text, list(expected)]) == expected
    for broken in ("", "{" * 5000, "- " * 5000, '{"a": [1, }}: ]', ":\n:\n- :"):
        assert list(page.evaluate(find, [broken, ["/a/0"]])) == ["/a/0"]


def test_the_api_viewer_works_offline(page):
    assert "default-src 'none'" in page.goto("/docs").headers["content-security-policy"]
    page.locator(".opblock-summary", has_text="/healthz").click()
    press(page, "Try it out")
    press(page, "Execute")
    expect(page.locator(".live-responses-table .response .response-col_status")).to_have_text("200")
