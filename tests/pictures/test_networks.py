"""The graph, the map, the tracks chart and the printed timetable of networks."""

import random
from itertools import pairwise

import pytest

from meetpass.api import speed_profiles
from meetpass.cli.timetable_grid import timetable_grid
from meetpass.errors import InvalidInput
from meetpass.formats.svg.diagram import draw_diagram, draw_view
from meetpass.formats.svg.network_map import draw_map
from meetpass.formats.svg.profile import draw_profile
from meetpass.formats.svg.route import DrawnRoute
from meetpass.formats.svg.subject import subject_of
from meetpass.formats.svg.track_chart import draw_tracks
from meetpass.formats.svg.view import View
from meetpass.scenario.parsing import parse_scenario
from tests.pictures.drawings import SIX, Picture, corners, result_of, service, three_sites, train, up
from tests.pictures.networks import FORK, PLAN, calls_of, extent, fork, inside, level, sites_of, time_at


def strips(scenario=FORK, shown=PLAN, **view):
    return Picture(draw_view(scenario, shown, View(**view))).all("strip")


def test_the_longest_route_has_the_branch_beneath_it_on_one_scale_of_time():
    main, branch = strips()
    assert (sites_of(main), sites_of(branch)) == (["A", "J", "C"], ["L", "J"])
    assert level(branch, "J") > level(main, "A")
    assert time_at(main, 600) == time_at(branch, 600)
    assert calls_of(main) == {
        "main": [[("A", 0, 0), ("J", 120, 150), ("C", 370, 370)]],
        "out": [[("A", 200, 200), ("J", 320, 350)]],
        "back": [[("J", 870, 870)]],
    }
    assert calls_of(branch)["out"] == [[("J", 320, 350), ("L", 520, 520)]]
    [section] = inside(branch, "section")
    assert {key: section.get(f"data-{key}") for key in ("index", "section", "from-site", "to-site")} == {
        "index": "2",
        "section": "LJ",
        "from-site": "L",
        "to-site": "J",
    }
    assert float(section.get("data-y1")) == level(branch, "L")


def test_a_train_that_leaves_the_path_shows_where_and_a_turnaround_is_joined():
    main, branch = strips()
    ways = [(way.findtext("title"), time_at(main, way.get("data-x"))) for way in inside(main, "exit")]
    assert ways == [("out to Lake", 350), ("back from Lake", 870)]
    assert not inside(main, "turnaround")
    [turn] = inside(branch, "turnaround")
    first, *_, last = corners(turn.find("path"))
    assert [(time_at(branch, x), y) for x, y in (first, last)] == [
        (t, level(branch, "L")) for t in (520, 700)
    ]


@pytest.mark.parametrize(
    ("view", "sites"),
    [
        ({"from_": "C", "to": "Lake"}, "CJL"),
        ({"from_": "L"}, "LJC"),
        ({"to": "A"}, "CJA"),
        ({"from_": "A", "via": ["LJ"]}, "AJL"),
        ({"via": ["L", "J"]}, "LJC"),
        ({"from_": "A", "to": "J", "start": SIX}, "AJ"),
    ],
)
def test_a_path_is_one_panel_and_an_end_left_out_lies_as_far_as_it_can(view, sites):
    assert [sites_of(strip) for strip in strips(**view)] == [list(sites)]


@pytest.mark.parametrize(
    ("view", "words"),
    [
        ({"from_": "Lakee"}, "/from: is not a time .* no site 'Lakee'; did you mean 'Lake'"),
        ({"from_": "A", "to": "A"}, "/to: must be another site"),
        ({"via": ["X"]}, "/via: there is no site"),
        ({"from_": "A", "to": "C", "via": ["L"]}, "/via: cannot be followed"),
        ({"from_": "06:00", "start": 5}, "/from: is a time, and so is start"),
        ({"start": SIX, "end": 5}, r"/end: must be after start \(06:00\)"),
    ],
)
def test_a_bad_path_or_bad_hours_name_their_field(view, words):
    with pytest.raises(InvalidInput, match=words):
        strips(**view)


def test_a_number_is_a_time_unless_it_is_a_site_of_a_network_or_the_hours_are_given():
    document = three_sites(services=[service("U", "A", "60")])
    document["line"]["sites"][1]["id"] = "60"
    line = parse_scenario(document)
    assert View(from_="60").extent(line) == (60, None, (None, None, ()))
    assert View(from_="60", start=0).extent(line) == (0, None, ("60", None, ()))
    for section, (start, end) in zip(document["line"]["sections"], pairwise(["A", "60", "C"]), strict=True):
        section.update({"from": start, "to": end})
    assert View("60", "61").extent(parse_scenario(document)) == (None, 61, ("60", None, ()))


def test_sections_side_by_side_share_a_gap_unless_one_is_named():
    document = fork()
    document["line"]["sections"].append(document["line"]["sections"][1] | {"id": "tunnel"})
    document["services"][0]["via"] = ["tunnel"]
    scenario = parse_scenario(document)
    [both] = strips(scenario, from_="A", to="C")
    assert [own.get("data-section") for own in inside(both, "section")] == ["AJ", "JC", "tunnel"]
    assert len(inside(both, "double-track")) == 1
    [other] = strips(scenario, from_="A", to="C", via=["JC"])
    assert calls_of(other)["main"] == [[("A", 0, 0), ("J", 120, 150)], [("C", 370, 370)]]


def test_a_second_way_round_is_one_branch():
    document = fork()
    document["line"]["sections"].append({"from": "L", "to": "C", "length_m": 9000})
    assert [sites_of(strip) for strip in strips(parse_scenario(document))] == [list("AJC"), list("JLC")]


def test_works_are_shaded_in_each_panel_that_has_a_part_of_them():
    hours = {"start": SIX + 100, "end": SIX + 400}
    works = {
        "closures": [{"id": "bridge", "from": "A", "to": "L"} | hours],
        "speed_restrictions": [{"section": "JC", "kmh": 30, "from_m": 1000, "to_m": 2000} | hours],
        "track_outages": [{"site": "L", "track": 2} | hours],
    }
    main, branch = strips(parse_scenario(fork(**works)))
    a, j, c = (level(main, site) for site in "AJC")
    [closed], [slow], [beyond], [out] = (
        inside(*pair)
        for pair in ((main, "closure"), (main, "restriction"), (branch, "closure"), (branch, "outage"))
    )
    assert extent(main, closed) == pytest.approx((100, 400, j, a), abs=0.02)
    assert extent(main, slow) == pytest.approx((100, 400, (j + c) / 2, j + (c - j) / 4), abs=0.02)
    assert extent(branch, beyond)[2:] == pytest.approx((level(branch, "J"), level(branch, "L")), abs=0.02)
    assert sum(extent(branch, out)[2:]) / 2 == pytest.approx(level(branch, "L"), abs=0.02)
    assert (closed.get("data-id"), inside(main, "outage")) == ("bridge", [])


def test_the_tracks_chart_has_a_turnaround_as_one_stay_with_platforms_and_outages():
    outages = [{"site": "L", "start": SIX + 600, "end": SIX + 650} | own for own in ({"track": 2}, {})]
    picture = Picture(draw_tracks(parse_scenario(fork(track_outages=outages)), PLAN, "Lake", SIX, SIX + 900))
    [strip], [stay] = picture.all("strip"), picture.all("stay")
    rows = {row.get("data-track"): float(row.get("data-y")) for row in picture.all("track")}
    assert [stay.get(f"data-{key}") for key in ("train", "onward", "track")] == ["out", "back", "1"]
    assert extent(strip, inside(stay, "held")[0]) == (520, 700, rows["1"] - 7, rows["1"] + 7)
    assert [extent(strip, own)[:3] for own in picture.all("outage")] == [
        (600, 650, rows[k] - 7) for k in ("2", None)
    ]
    junction = Picture(draw_tracks(FORK, PLAN, "J"))
    assert [len(inside(row, "platform")) for row in junction.all("track")] == [1, 1, 0]
    with pytest.raises(InvalidInput, match="/site: there is no site"):
        draw_tracks(FORK, PLAN, "X")


def test_the_map_has_each_sites_tracks_and_platforms_and_the_branch_beside_the_line():
    picture = Picture(draw_map(FORK))
    sites = {site.get("data-site"): site for site in picture.all("site")}
    rails = {name: inside(site, "tracks")[0] for name, site in sites.items()}
    assert list(sites) == ["A", "J", "L", "C"]
    assert (rails["J"].get("d").count("M"), len(inside(sites["J"], "platform"))) == (3, 2)
    x = {name: corners(own)[0][0] for name, own in rails.items()}
    assert x["A"] == x["J"] == x["C"] < x["L"]
    assert picture.words("heading")[1] == "4 sites · 3 sections · 1 junction · 9 km · not to scale"


def test_a_profile_counts_from_the_trains_origin_whichever_way_its_sections_are_listed():
    slow = [{"section": "AJ", "kmh": 70, "from_m": 0, "to_m": 100, "start": SIX + 200, "end": SIX + 201}]
    document = fork(speed_restrictions=slow)
    document["line"]["sections"][2] |= {
        "speed_limits": [{"from_m": 0, "to_m": 50, "kmh": 60, "direction": "down"}],
        "gradients": [{"from_m": 0, "to_m": 1000, "permille": 5}],
    }
    scenario = parse_scenario(document)
    main, out, _ = speed_profiles(scenario, PLAN)
    route = DrawnRoute(scenario, scenario.services[1], 0, out.points)
    assert route.positions == [0, 2000, 5000] == [out.points[0].position_m, 2000, out.points[-1].position_m]
    assert route.limits() == [(0, 100, 70), (100, 4950, 72), (4950, 5000, 60)]
    assert route.gradients() == [(0, 4000, 0), (4000, 5000, -5)]
    assert DrawnRoute(scenario, scenario.services[0], 0, main.points).limits() == [(0, 6000, 72)]
    assert "Distance from A, km" in Picture(draw_profile(scenario, out)).words()


def test_the_printed_timetable_has_a_table_for_each_way():
    short = train("short", "down", SIX, ("J", 30, 30), ("C", 250, 250))
    lines = timetable_grid([*PLAN.timetable, *result_of([short]).timetable], [], {"L": "Lake"}, 100)
    assert [line.split() for line in lines[:6]] == [
        ["To", "C", "main", "short"],
        ["A", "dep", "06:00:00"],
        ["J", "arr", "06:02:00"],
        ["dep", "06:02:30", "06:00:30"],
        ["C", "arr", "06:06:10", "06:04:10"],
        [],
    ]
    assert [line.split() for line in lines[6:] if line.startswith("To")] == [
        ["To", "Lake", "out"],
        ["To", "J", "back"],
    ]


def random_network(chance):
    """A tree of sites with some more sections, and trains that wander over it."""
    count = chance.randint(2, 9)
    ends = [chance.sample([k, chance.randrange(k)], 2) for k in range(1, count)]
    ends += [chance.sample(range(count), 2) for _ in range(chance.randint(0, 4))]
    services = []
    for number in range(6):
        sites, via = [chance.randrange(count)], []
        while (ways := [k for k, own in enumerate(ends) if set(own) & set(sites) == {sites[-1]}]) and len(
            via
        ) < 5:
            via.append(chance.choice(ways))
            sites.append(sum(ends[via[-1]]) - sites[-1])
        services.append(service(f"T{number}", f"S{sites[0]}", f"S{sites[-1]}", via=[f"s{k}" for k in via]))
    line = {
        "sites": [{"id": f"S{k}", "tracks": chance.randint(1, 12)} for k in range(count)],
        "sections": [
            {"id": f"s{k}", "from": f"S{a}", "to": f"S{b}", "length_m": 500 + 700 * k, "speed_limit_kmh": 72}
            for k, (a, b) in enumerate(ends)
        ],
    }
    return parse_scenario(three_sites(line=line, services=services))


@pytest.mark.parametrize("seed", range(25))
def test_on_any_network_each_section_and_each_run_over_one_is_drawn_just_once(seed):
    scenario = random_network(random.Random(seed))
    timetable = subject_of(scenario, None).timetable
    graph, plan = Picture(draw_diagram(scenario, None, width=900)), Picture(draw_map(scenario, 320))
    for picture in (graph, plan):
        drawn = sorted(int(section.get("data-index")) for section in picture.all("section"))
        assert drawn == list(range(len(scenario.line.sections)))
    assert sorted(sites_of(plan.root)) == sorted(scenario.site_index)
    legs = [
        (name, here[0], there[0])
        for strip in graph.all("strip")
        for name, pieces in calls_of(strip).items()
        for piece in pieces
        for here, there in pairwise(piece)
    ]
    assert sorted(legs) == sorted((t.id, a.site, b.site) for t in timetable for a, b in pairwise(t.calls))
    printed = " ".join(timetable_grid(timetable, [], {}, 200))
    assert printed.count(":") == 2 * sum(len(own.calls) for own in timetable)


def test_names_stay_text_in_every_picture():
    name = '</text><script>"\x01&'
    document = three_sites(services=[service(name.replace("\x01", ""), "A", "C")])
    document["line"]["sites"][1]["name"] = name
    scenario, result = parse_scenario(document), result_of([up(name.replace("\x01", ""))])
    for svg in (draw_map(scenario), draw_tracks(scenario, result, "B"), draw_diagram(scenario, [])):
        picture = Picture(svg)
        assert "script" not in {node.tag for node in picture.root.iter()}
        assert any('</text><script>"\ufffd&' in words for words in picture.words())
