"""The pictures' words, measured as a browser sets them."""

from pathlib import Path

from meetpass.api import load_scenario, speed_profiles
from meetpass.formats.svg.diagram import draw_diagram
from meetpass.formats.svg.network_map import draw_map
from meetpass.formats.svg.profile import draw_profile
from meetpass.formats.svg.track_chart import draw_tracks
from meetpass.scenario.parsing import parse_scenario
from tests.pictures.drawings import SIX, busy_day, result_of, service, three_sites, train

CLASHES = """() => {
    const paper = document.querySelector("svg").getBoundingClientRect();
    const texts = [...document.querySelectorAll("text")].map((text) => {
        const {x, y, width, height} = text.getBBox();
        // The box less the font's blank room above and below the letters.
        const [top, bottom] = [y + height * 0.15, y + height * 0.85];
        const corners = [[x, top], [x + width, top], [x + width, bottom], [x, bottom]];
        const onScreen = (corner) => new DOMPoint(...corner).matrixTransform(text.getScreenCTM());
        return {words: text.textContent, corners: corners.map(onScreen)};
    });
    const parted = (one, other) => one.corners.some((from, index) => {
        const to = one.corners[(index + 1) % 4];
        const outside = ({x, y}) => (to.x - from.x) * (y - from.y) < (to.y - from.y) * (x - from.x);
        return other.corners.every(outside);
    });
    const off = ({x, y}) => x < paper.left || x > paper.right || y < paper.top || y > paper.bottom;
    return texts.flatMap((one, index) => [
        ...(one.corners.some(off) ? [`${one.words} is off the paper`] : []),
        ...texts.slice(0, index).filter((other) => !parted(one, other) && !parted(other, one))
            .map((other) => `${one.words} lies on ${other.words}`),
    ]);
}"""


def crowded_line():
    """Thirty sites with long names, most of them in clusters, and trains close behind one another."""
    names = [f"S{index}" for index in range(30)]
    line = {
        "sites": [{"id": name, "name": f"West Womblewood Market and Mill {name}"} for name in names],
        "sections": [{"length_m": 40 if index % 6 else 3000, "speed_limit_kmh": 60} for index in range(29)],
    }
    calls, time = [("S0", 0, 0)], 0
    for name, section in zip(names[1:], line["sections"], strict=True):
        time += 20 + section["length_m"] // 10 + 30
        calls.append((name, time - 30, time))
    trains = [train(f"Morning express-{n + 1}", "up", SIX + 200 * n, *calls, service="E") for n in range(12)]
    services = [service("Morning express", "S0", "S29", count=12)]
    return parse_scenario(three_sites(line=line, services=services)), result_of(trains)


def long_named_junction():
    document = load_scenario(Path(__file__).parents[2] / "examples" / "junction.yaml").document()
    for site in document["line"]["sites"]:
        site["name"] += " and West Womblewood Market, Mill and Waterworks"
    hour = {"start": "06:20", "end": "07:20"}
    works = {
        "track_outages": [{"site": "FRK"} | hour],
        "speed_restrictions": [{"from": "HAR", "to": "LAK", "extra_s": 30} | hour],
    }
    return parse_scenario(document | works)


def test_no_words_overlap_or_leave_the_paper(browser):
    scenario, result = crowded_line()
    [profile] = speed_profiles(scenario, result, train="Morning express-1")
    junction = long_named_junction()
    pictures = [
        draw_diagram(*busy_day()),
        draw_diagram(*busy_day(), SIX + 7, SIX + 97, width=320),
        draw_diagram(scenario, result),
        draw_diagram(scenario, result, width=500),
        draw_profile(scenario, profile),
        *(draw_diagram(junction, None, width=width) for width in (None, 360)),
        *(draw_tracks(junction, None, "FRK", width=width) for width in (None, 360)),
        *(draw_map(own, width) for own in (junction, scenario) for width in (None, 320)),
    ]
    with browser.new_page() as page:
        for svg in pictures:
            page.set_content(svg)
            assert page.evaluate(CLASHES) == []
        page.set_content('<svg><text x="5" y="20">one</text><text x="12" y="24">two</text></svg>')
        assert page.evaluate(CLASHES) == ["two lies on one"]
