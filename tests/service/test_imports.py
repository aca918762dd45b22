"""Spreadsheets and feeds in, and spreadsheets out."""

from base64 import b64encode
from datetime import date

import pytest

from tests.formats.books import repacked, workbook
from tests.formats.feeds import import_of, zipped
from tests.service.cases import faults, problem, solve, tiny


@pytest.mark.parametrize("name", ["timetable.xlsx", "matrix.csv", "matrix.xlsx"])
def test_an_exported_table_reads_back_as_a_valid_timetable(api, solved, name):
    file = api.get(f"{solved}/{name}")
    assert (
        file.content.startswith(b"PK")
        == ("spreadsheetml" in file.headers["Content-Type"])
        == ("xlsx" in name)
    )
    read = api.post("/v1/import/timetable", content=file.content).json()
    assert api.post("/v1/check", json={"scenario": tiny(), "timetable": read["timetable"]}).json()["valid"]


def test_a_line_is_read_in_the_encoding_that_is_named(api):
    table = "name;km;owner\nŁeba;0+000;\nLębork;32+300;".encode("cp1250")
    assert "encoding cp1250" in problem(api.post("/v1/import/line", content=table), 422)["detail"]
    assert api.post("/v1/import/line?encoding=cp1250", content=table).json() == {
        "line": {"sites": [{"id": "Łeba"}, {"id": "Lębork"}], "sections": [{"length_m": 32_300}]},
        "notes": ["columns not read: owner"],
    }
    assert set(faults(api.post("/v1/import/line?encoding=hex", content=table))) == {"/encoding"}


def test_columns_are_listed_and_then_named(api):
    table = "Asema,km\nA,0\nB,4"
    outline = api.post("/v1/import/columns", content=table).json()
    assert outline["sheets"][0]["columns"] == [
        {"heading": "Asema", "values": ["A", "B"]},
        {"heading": "km", "read_as": "Km", "values": ["0", "4"]},
    ]
    named = api.post(f"/v1/import/line?column=Asema={outline['meanings']['sites'][0]}", content=table)
    assert named.json()["line"]["sites"] == [{"id": "A"}, {"id": "B"}]
    assert set(faults(api.post("/v1/import/line?column=Asema", content=table))) == {"/column"}


def test_templates_are_read_back_and_gradients_come_in_a_file_of_their_own(api):
    book = api.get("/v1/import/templates/line.xlsx")
    assert 'filename="line.xlsx"' in book.headers["Content-Disposition"]
    line = api.post("/v1/import/line", content=book.content).json()["line"]
    file = b64encode(api.get("/v1/import/templates/gradients.csv").content).decode()
    body = {"line": line, "file": file, "first_site_km": 1}
    assert api.post("/v1/import/profile", json=body).json()["line"]["sections"][0]["gradients"] == [
        {"from_m": 1000, "to_m": 6000, "permille": 12}
    ]
    broken = body | {"line": line | {"sections": []}}
    assert set(faults(api.post("/v1/import/profile", json=broken))) == {"/line/sections"}


def test_a_feed_is_imported_step_by_step(api):
    def post(path):
        return api.post(f"/v1/import/gtfs{path}", content=zipped())

    [route] = post("/routes?search=valley").json()["routes"]
    assert (route["id"], route["trips"], route["first_date"]) == ("r1", 4, "2031-01-01")
    assert (
        "the nearest date with some is 2031-03-02"
        in problem(post("/stops?route=r1&date=2031-03-01"), 422)["detail"]
    )
    stops = post("/stops?route=r1&date=2031-03-03").json()["stops"]
    assert [stop["name"] for stop in stops] == ["Ås", "Brook", "Cliff", "Dale"]
    imported = post("?route=r1&date=2031-03-03&loop=A&loop=Cliff").json()
    assert imported["check"]["valid"]
    assert "timed by distance: 2" in imported["notes"][0]
    assert api.get(f"{solve(api, imported['scenario'])}/result").json()["metrics"]["delay"] == 0
    inferred = post("?route=r1&date=2031-03-03&omit_trip=103").json()
    document, notes = import_of(zipped(), routes=["r1"], day=date(2031, 3, 3), omitted=["103"])
    assert (inferred["scenario"], inferred["notes"], inferred["check"]["valid"]) == (document, notes, True)
    assert not post("?route=r1&date=2031-03-03&loop=").json()["check"]["valid"]


def test_uploads_keep_to_the_services_limits(idle):
    def refusal(kind, content, status=422):
        return problem(idle.post(f"/v1/import/{kind}", content=content), status)["detail"]

    assert "200,000" in refusal("line", bytes(200_001), 413)
    padded = repacked(
        workbook(Line="site,km\nA,0\nB,1"), "xl/worksheets/sheet1.xml", lambda xml: xml + b" " * 200_000
    )
    assert "the limit is 200,000" in refusal("line", padded)
    assert "11 sites; the limit is 10" in refusal(
        "line", "site,km\n" + "".join(f"S{k},{k}\n" for k in range(11))
    )
    feed = repacked(zipped(), "routes.txt", lambda text: text + b"\n" * 2_000_000)
    assert "the limit is 1,600,000" in refusal("gtfs/routes", feed)


def test_a_feed_whose_days_collide_comes_with_a_warning(api):
    sites = [{"id": "Å", "lat": 1, "lon": 1}, {"id": "B", "lat": 1.1, "lon": 1}]
    services = [
        {"id": id, "from": start, "to": end, "departure": time, "calls": [{"site": end, "run_s": 600}]}
        for id, start, end, time in (("first", "Å", "B", "00:00"), ("last", "B", "Å", "24:05"))
    ]
    job = solve(api, {"line": {"sites": sites, "sections": [{}]}, "services": services})
    assert (
        "its days collide: last enters the single track between site B and site %C3%85"
        in api.get(f"{job}/gtfs.zip").headers["Meetpass-Warning"]
    )
    assert (
        "Meetpass-Warning" not in api.get(f"{job}/gtfs.zip?start_date=2031-01-01&end_date=2031-01-01").headers
    )
