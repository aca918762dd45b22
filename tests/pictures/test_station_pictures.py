"""The map and the track chart show a site as it is listed."""

from pathlib import Path
from xml.etree import ElementTree

import meetpass
from meetpass.formats.svg.network_map import draw_map
from meetpass.formats.svg.track_chart import draw_tracks

BAY = meetpass.load_scenario(Path(__file__).parents[2] / "examples" / "stations" / "bay.yaml")


def test_the_map_joins_a_bay_to_the_line_at_one_end_only():
    site = ElementTree.fromstring(draw_map(BAY)).find(".//*[@data-site='Sund']")
    rails = [track.find("{*}path").get("d") for track in site.iterfind(".//*[@class='track']")]
    corners = [sum(character.isalpha() for character in rail) for rail in rails]
    assert corners[2] == corners[1] - 1  # A buffer stop has one corner fewer than a turnout.
    assert "Track bay, +30 s, 90 m platform, from Vik, to Vik" in site.find("{*}title").text


def test_the_chart_names_each_track_and_says_what_sets_it_apart():
    chart = ElementTree.fromstring(draw_tracks(BAY, meetpass.solve(BAY), "Sund"))
    bay = chart.find(".//*[@class='track'][@data-track='3']")
    assert [text.text for text in bay.iterfind("{*}text")] == ["Track bay", "+30 s · 90 m platform"]
    assert chart.find(".//*[@class='stay'][@data-train='In']").get("data-track") == "3"
