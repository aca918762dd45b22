"""The columns of the tables that describe a line, and the headings that people give them."""

from meetpass.formats.headers import Column

_SITE = "(site|station|stop|location)"
_PLACE_WORDS = (
    "(site|station|stop)s?",
    "location|place|bahnhof|betriebsstelle|gare|stasjon|stacja|stazione|estacion",
)
_SECONDS = "( ?(in )?(s|secs?|seconds|hh? mm ss|mm? ss))?"
_MINUTES = " ?(in )?(mins?|minutes)"
_M, _KM = "(in )?(m|met(re|er)s)", "(in )?(km|kilomet(re|er)s?)"
_COUNT = "((no|nr|num|number|count) )?(of )?"
_DWELL = "((station )?dwell(ing)?|stop(ping)?) ?(time|duration)?"
_LEAST, _GREATEST = "(min|minimum|least)", "(max|maximum|greatest)"
_MIN_DWELL = f"({_LEAST} ?{_DWELL}|{_DWELL} ?{_LEAST})"
_MAX_DWELL = f"({_GREATEST} ?{_DWELL}|{_DWELL} ?{_GREATEST})"
_DISTANCE = (
    f"((section|interstation|inter station) )?dist(ance)?( (from|to) (the )?(prev|previous|next)( {_SITE})?)?"
    "|section length|distance between (sites|stations|stops)"
)
_POSITION = (
    "(position|chainage|kilometrage|(cumulative|cum|total) dist(ance)?"
    "|dist(ance)? from (the )?(start|origin))"
)
_KM_POST = "(km|kilomet(re|er)) ?(post|point|mark|position)|kilomet(re|er)s?|pk|location km"
_KMH = "( ?(in )?(km ?h|kph|km hr))?"
_LENGTH = "(section ?)?(length|dist(ance)?)"

_SPEED_LIMIT = Column(
    "Speed limit (km/h)",
    f"(speed ?limit|(max|maximum|line) speed|speed|limit){_KMH}",
    f"((line|track|section|permitted|permissible|allowed|top|max|maximum) ?){{1,2}}speed( limit)?{_KMH}"
    f"|(v ?max|geschwindigkeit|vitesse){_KMH}|km ?h",
)
_BLOCK_POST = Column(
    "Block post (yes/no)", "(is )?(a )?block ?post( y(es)? no?)?", "signals|signall?ed|blockstelle"
)
_POSITIONS = {
    "position_km": Column("Km", f"({_POSITION} ?)?{_KM}", _KM_POST),
    "position_m": Column("Position (m)", f"{_POSITION} ?{_M}"),
    "position": Column("Position", _POSITION),
}

SITE_COLUMNS = {
    # Beside a code, `Station` is the name. A column of row numbers identifies the sites only if nothing else does.
    "site": Column("Site", f"{_SITE} ?(id|no|number|code)|id", "code", *_PLACE_WORDS, "no|nr"),
    "name": Column("Name", f"({_SITE} ?)?name", f"name of (the )?{_SITE}", *_PLACE_WORDS),
    "type": Column("Type", f"({_SITE} ?)?type", f"type of {_SITE}|kind|typ"),
    "tracks": Column(
        "Tracks",
        "(site |station )?tracks",
        f"{_COUNT}((site|station) )?tracks( (at|in) (the )?{_SITE})?|track count|gleise|voies",
    ),
    "passing_loop": Column("Passing loop (yes/no)", "(has )?((passing|crossing) )?loop( y(es)? no?)?"),
    "platforms": Column("Platforms", "platforms", f"{_COUNT}(platforms|platform tracks)|platform count"),
    "block_post": _BLOCK_POST,
    **_POSITIONS,
    "distance_km": Column("Distance from previous (km)", f"({_DISTANCE}|length) ?{_KM}"),
    "distance_m": Column("Distance from previous (m)", f"({_DISTANCE})( ?{_M})?|length ?{_M}"),
    "speed_limit_kmh": _SPEED_LIMIT,
    "section_tracks": Column(
        "Section tracks", "section ?tracks", f"{_COUNT}((section|line|running) tracks|tracks (in|on) section)"
    ),
    "min_dwell_s": Column("Min dwell (s)", f"{_MIN_DWELL}{_SECONDS}"),
    "min_dwell_min": Column("Min dwell (minutes)", f"{_MIN_DWELL}{_MINUTES}"),
    "max_dwell_s": Column("Max dwell (s)", f"{_MAX_DWELL}{_SECONDS}"),
    "max_dwell_min": Column("Max dwell (minutes)", f"{_MAX_DWELL}{_MINUTES}"),
    "dwell_s": Column("Dwell (s)", f"(?!stop$){_DWELL}{_SECONDS}"),
    "dwell_min": Column("Dwell (minutes)", f"{_DWELL} ?(in )?(mins|minutes)"),
    "arrival_gap_s": Column("Arrival gap (s)", f"arrival ?gap{_SECONDS}"),
    "turn_s": Column("Turn time (s)", f"turn(ing)?( ?time)?{_SECONDS}"),
    "loop_length_m": Column(
        "Loop length (m)",
        f"(loop|siding|usable) ?length( ?{_M})?",
        f"((passing|crossing|usable) loop length|length of (the )?(passing )?loop)( {_M})?",
    ),
    "lat": Column("Latitude", "(stop )?lat(itude)?( deg(rees)?| n)?"),
    "lon": Column("Longitude", "(stop )?(lon|lng|long|longitude)( deg(rees)?| e)?"),
}

_END = f"( ?{_SITE})?( ?(id|name|code))?"
SECTION_COLUMNS = {
    "from": Column("From", f"(from|start|origin){_END}", f"{_SITE} (from|a|1)|von"),
    "to": Column("To", f"(to|end|destination){_END}", f"{_SITE} (to|b|2)|nach"),
    "id": Column("Section", "section|(section ?)?id", "section (name|code)"),
    "length_km": Column("Length (km)", f"({_LENGTH} ?)?{_KM}"),
    "length_m": Column("Length (m)", f"{_LENGTH}( ?{_M})?"),
    "speed_limit_kmh": _SPEED_LIMIT,
    "tracks": Column(
        "Tracks", "(section ?)?tracks", f"{_COUNT}((section|running) )?tracks|track count|gleise"
    ),
    "following_headway_s": Column("Following headway (s)", f"following ?headway{_SECONDS}"),
    "opposing_headway_s": Column("Opposing headway (s)", f"opposing ?headway{_SECONDS}"),
    "absolute_block": Column("Absolute block", "absolute ?block"),
}

_AT_SITE = Column("Site", f"{_SITE} ?(id|code)", *_PLACE_WORDS, f"({_SITE} ?)?name")
BLOCK_POST_COLUMNS = {"site": _AT_SITE, "block_post": _BLOCK_POST}
TRACK_COLUMNS = {
    "site": Column("Site", f"{_SITE} ?(id|code)", *_PLACE_WORDS, f"{_SITE} ?name"),
    "track": Column("Track", "track( ?(name|id|no|number))?|gleis", "name"),
    "from": Column("From", f"(in |entry |enter |way in )?from{_END}"),
    "to": Column("To", f"(out |exit |way out )?(to|towards){_END}"),
    "platform_m": Column("Platform length (m)", f"platform ?(length( ?{_M})?|{_M})"),
    "length_m": Column("Track length (m)", f"((track|usable|loop) ?)?length( ?{_M})?"),
    "turnout_kmh": Column(
        "Turnout speed (km/h)", f"(turnout|points)( ?speed)?( limit)?{_KMH}", f"speed( ?limit)?{_KMH}"
    ),
    "extra_s": Column("Extra time (s)", f"extra( running)?( ?time)?{_SECONDS}"),
}


def _places(name: str, words: str) -> dict[str, Column]:
    """The columns for one end of a stretch: in kilometres, in metres, and with no unit."""
    place, title = f"(({words})( {_POSITION})?|{_POSITION} ({words}))", name.capitalize()
    return {
        f"{name}_km": Column(f"{title} (km)", f"{place} ?{_KM}|km ({words})"),
        f"{name}_m": Column(f"{title} (m)", f"{place} ?{_M}"),
        name: Column(title, place),
    }


_GRADIENT = "(gradients?|grade|slope|incline|neigung|steigung|stigning|pente)"
PROFILE_COLUMNS = {
    **_places("from", "from|start|begin|von"),
    **_places("to", "to|end|bis"),
    **_POSITIONS,
    "length_km": Column("Length (km)", f"length ?{_KM}"),
    "length_m": Column("Length (m)", f"length ?{_M}"),
    "gradient_permille": Column(
        "Gradient (‰)", f"({_GRADIENT} ?(in )?)?(per ?mill?e?|promille)|{_GRADIENT} (mm m|m km|o oo|0 00)"
    ),
    "gradient_percent": Column("Gradient (%)", f"{_GRADIENT} ?(in )?(per ?cent|pct)"),
    "gradient": Column("Gradient", _GRADIENT),
    "speed_limit_kmh": _SPEED_LIMIT,
    "direction": Column("Direction", "dir(ection)?"),
    "from_site": Column("From site", f"(from|start) {_SITE}"),
    "to_site": Column("To site", f"(to|end) {_SITE}"),
    "section": Column("Section", "section( id)?"),
}
