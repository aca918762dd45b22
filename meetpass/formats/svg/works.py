"""Closures, speed restrictions and track outages, as shaded boxes."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from meetpass.formats.svg import style
from meetpass.formats.svg.axes import short_clock
from meetpass.formats.svg.hours import Plot
from meetpass.formats.svg.label_room import LABEL_SIZE, Place
from meetpass.formats.svg.markup import box, element, shortened, text, text_width, title
from meetpass.formats.svg.paths import DrawnPath
from meetpass.formats.svg.sheet import Key, filled_key
from meetpass.scenario.line import Site
from meetpass.scenario.models import Scenario
from meetpass.scenario.works import Closure, SpeedRestriction, TrackOutage
from meetpass.timetable.words import duration

PATTERNS = element(
    "defs",
    style.hatching("closed", "#d98892", "#fbe9eb", 45),
    style.hatching("one-track", "#cfa94e", "#fdf6e3", -45, pitch=11),
    style.hatching("slow", "#b9a7d6", "#f5f1fb", 90, pitch=5),
    style.hatching("outage", "#5b6675", "#e4e7eb", -45, pitch=4),
)


class Look(NamedTuple):
    kind: str
    name: str
    fill: str
    edge: str


_CLOSURES = (
    Look("closure", "closed", "url(#closed)", style.ALERT),
    Look("closure", "one track open", "url(#one-track)", style.ALERT),
)
"""By the number of tracks open."""
_RESTRICTION = Look("restriction", "speed restriction", "url(#slow)", "#5f4690")
_OUTAGE = Look("outage", "track out of use", "url(#outage)", style.MUTED)


class Shade(NamedTuple):
    look: Look
    number: int
    """Its place in its list in the scenario."""
    item: Closure | SpeedRestriction | TrackOutage
    where: str
    what: str
    top: float
    bottom: float

    def is_in(self, plot: Plot) -> bool:
        return plot.shows(self.item.start + 1, self.item.end - 1)

    def draw(self, plot: Plot) -> str:
        item, look = self.item, self.look
        words = (
            f"{self.where}: {self.what} from {short_clock(max(0, item.start))} until {short_clock(item.end)}"
        )
        edges = plot.within(item.start), self.top, plot.within(item.end), self.bottom
        return box(
            *edges,
            title(words),
            class_=look.kind,
            fill=look.fill,
            stroke=look.edge,
            data_index=self.number,
            data_id=item.id,
        )

    def label(self, plot: Plot) -> str:
        """Inside the box, where there is room. That of a thin outage stands beside it."""
        left, right = plot.within(self.item.start), plot.within(self.item.end)
        words = shortened(self.what, LABEL_SIZE, 160)
        width, middle = text_width(words, LABEL_SIZE), (self.top + self.bottom) / 2
        spare, levels = right - left - width - 4, [middle]
        if self.bottom - self.top <= LABEL_SIZE + 3:
            levels = [self.top - 8, self.bottom + 8] if self.look is _OUTAGE else []
        shifts = (0, -0.15, 0.15, -0.3, 0.3, -0.5, 0.5) if spare >= 0 else ()
        places = (Place((left + right) / 2 + spare * shift, y, 0) for y in levels for shift in shifts)
        place = plot.room.take(places, width)
        return text(words, place.x, place.y + 4, fill=self.look.edge, data_x=place.x) if place else ""


def shades_on(scenario: Scenario, path: DrawnPath, levels: Mapping[int, float]) -> Iterator[Shade]:
    """From the mildest up, so that a closure is never hidden. `levels` has each site's y."""
    for shade in _shades_on(scenario, path, levels):
        days = shade.item.calendar and scenario.dates.in_words(scenario.dates.of(shade.item.calendar))
        yield shade._replace(what=f"{shade.what} ({days})") if days else shade


def _shades_on(scenario: Scenario, path: DrawnPath, levels: Mapping[int, float]) -> Iterator[Shade]:
    for number, slow in enumerate(scenario.speed_restrictions):
        what = f"{slow.kmh:g} km/h" if slow.kmh else f"{duration(slow.extra_s or 0)} slower"
        yield from _on_sections(scenario, path, levels, Shade(_RESTRICTION, number, slow, "", what, 0, 0))
    for number, closure in enumerate(scenario.closures):
        look = _CLOSURES[closure.tracks_open]
        yield from _on_sections(scenario, path, levels, Shade(look, number, closure, "", look.name, 0, 0))
    for number, outage in enumerate(scenario.track_outages):
        if (y := levels.get(scenario.site_index[outage.site])) is not None:
            yield outage_shade(scenario, number, y - 5, y + 5)


def outage_shade(scenario: Scenario, number: int, top: float, bottom: float) -> Shade:
    outage = scenario.track_outages[number]
    count = outage.tracks or 1
    site = scenario.line.sites[scenario.site_index[outage.site]]
    which = (
        f"track {site.track_label(outage.track)}"
        if outage.track
        else "1 track"
        if count == 1
        else f"{count} tracks"
    )
    where = site_name(scenario, scenario.site_index[outage.site])
    return Shade(_OUTAGE, number, outage, where, f"{which} out", top, bottom)


def track_facts(site: Site, number: int) -> list[str]:
    """What sets a listed track apart, in a few words each."""
    if (track := site.listed_track(number)) is None:
        return []
    figures = (
        (track.turnout_kmh, "{:g} km/h"),
        (track.extra_s, "+{} s"),
        (site.usable_m(number), "{:,.0f} m"),
        (track.platform_m, "{:,.0f} m platform"),
    )
    return [words.format(figure) for figure, words in figures if figure]


def shade_keys(shades: Iterable[Shade]) -> list[Key]:
    used = {shade.look for shade in shades}
    looks = (*_CLOSURES, _RESTRICTION, _OUTAGE)
    return [filled_key(look.name, look.fill, look.edge) for look in looks if look in used]


def site_name(scenario: Scenario, site: int) -> str:
    return scenario.line.sites[site].name or scenario.line.sites[site].id


def _on_sections(
    scenario: Scenario, path: DrawnPath, levels: Mapping[int, float], shade: Shade
) -> Iterator[Shade]:
    """A box for each part of the stretch that lies on the path."""
    item, network = shade.item, scenario.network
    assert not isinstance(item, TrackOutage)
    stretch = network.stretch(item)
    where = " to ".join(site_name(scenario, stretch.sites[end]) for end in (0, -1))
    for on_path, part in groupby(stretch.sections, key=path.gap_of.__contains__):
        if on_path:
            sections = list(part)
            ends: Sequence[float] = [levels[site] for section in sections for site in network.ends[section]]
            own = scenario.line.sections[sections[0]]
            if isinstance(item, SpeedRestriction) and item.to_m is not None and own.length_m:
                shares = (min(1, metres / own.length_m) for metres in (item.from_m or 0, item.to_m))
                ends = [ends[0] + (ends[1] - ends[0]) * share for share in shares]
            one_of_several = path.gaps[path.gap_of[sections[0]]][1:]
            what = f"{own.id} {shade.what}" if one_of_several else shade.what
            yield shade._replace(where=where, what=what, top=min(ends), bottom=max(ends))
