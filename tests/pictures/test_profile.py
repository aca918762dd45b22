import pytest

from meetpass.formats.svg.profile import draw_profile
from meetpass.formats.svg.route import DrawnRoute
from meetpass.physics.profile import SpeedProfile
from meetpass.scenario.parsing import parse_scenario
from tests.pictures.drawings import SIX, Picture, corners, service, three_sites

RUN = [
    (0, 0, 0, "accelerate"),
    (10, 50, 36, "hold"),
    (205, 2000, 36, "coast"),
    (465, 3950, 18, "brake"),
    (485, 4000, 0, "dwell"),
]


def hilly(**changes):
    document = three_sites(**changes)
    document["line"]["sections"][1] |= {
        "speed_limits": [
            {"from_m": 500, "to_m": 1500, "kmh": 50},
            {"from_m": 1000, "to_m": 2000, "kmh": 40, "direction": "down"},
        ],
        "gradients": [{"from_m": 0, "to_m": 2000, "permille": 10}],
    }
    return document


def draw(document, train="U"):
    points = [
        {
            "time_s": SIX + time,
            "position_m": 4000 - metres if train == "D" else metres,
            "speed_kmh": kmh,
            "phase": phase,
        }
        for time, metres, kmh, phase in RUN
    ]
    profile = SpeedProfile.model_validate({"train": train, "energy_kwh": 12.34, "points": points})
    return Picture(draw_profile(parse_scenario(document), profile))


def test_limits_and_gradients_are_those_of_the_trains_direction():
    scenario = parse_scenario(hilly())
    up, down = DrawnRoute(scenario, scenario.services[0], 0), DrawnRoute(scenario, scenario.services[1], 4000)
    assert up.limits() == [(0, 1000, 36), (1000, 1500, 72), (1500, 2500, 50), (2500, 4000, 72)]
    assert down.limits() == [
        (4000, 3000, 72),
        (3000, 2000, 40),
        (2000, 1500, 50),
        (1500, 1000, 72),
        (1000, 0, 36),
    ]
    assert up.gradients() == [(0, 1000, 0), (1000, 3000, 10), (3000, 4000, 0)]
    assert down.gradients() == [(4000, 3000, 0), (3000, 1000, -10), (1000, 0, 0)]


@pytest.mark.parametrize("train", ["U", "D"])
def test_speed_is_drawn_against_distance_from_left_to_right(train):
    curve = corners(draw(hilly(), train).all("speed")[0])
    (left, floor), right, peak = curve[0], curve[-1][0], curve[1][1]
    read = [
        (round((x - left) / (right - left) * 4000), round((floor - y) / (floor - peak) * 36))
        for x, y in curve
    ]
    assert read == [(metres, kmh) for _, metres, kmh, _ in RUN]


def test_the_limit_shares_the_speeds_scale():
    picture = draw(hilly())
    assert corners(picture.all("limits")[0].find("path"))[0][1] == corners(picture.all("speed")[0])[1][1]


def test_each_phase_has_its_own_fill_and_is_in_the_legend():
    picture = draw(hilly())
    areas = list(picture.all("phases")[0])
    assert [area.get("class") for area in areas] == ["accelerate", "hold", "coast", "brake"]
    assert len({area.get("fill") for area in areas}) == 4
    assert {"accelerate", "hold", "coast", "brake", "speed limit"} <= set(picture.words("legend"))


def test_the_heading_the_sites_and_the_slopes_are_named():
    picture = draw(hilly(), "D")
    assert picture.words("heading") == [
        "Train D",
        "C to A · 06:00:00 to 06:08:05 · 4 km · up to 36 km/h · 12.3 kWh",
    ]
    assert [site.findtext("title") for site in picture.all("sites")[0]] == [
        "C: halt",
        "B: loop",
        "A: station",
    ]
    assert {"−10‰", "−20"} <= set(picture.words("gradients"))


def test_level_track_needs_no_height_plot():
    picture = draw(three_sites())
    assert not picture.all("gradients")
    assert picture.words("heading")[1].endswith("level track")


def test_names_stay_text():
    document = three_sites(services=[service("<script>", "A", "C")])
    document["line"]["sites"][1]["name"] = "<b>\x07&"
    assert {"Train <script>", "<b>\ufffd&"} <= set(draw(document, "<script>").words())
