"""Draws value against time as SVG: a small chart for each problem, and a stepped line for each solver."""

import math
from collections.abc import Iterator, Mapping, Sequence
from html import escape

Trace = Sequence[tuple[float, float]]
"""The seconds and the value of each better solution."""

_WIDTH, _HEIGHT, _COLUMNS = 300, 190, 3
_LEFT, _RIGHT, _TOP, _BOTTOM = 62, 286, 30, 160
_COLOURS = "#1f5fa8", "#b3541e", "#4d7d3a", "#7a4a9e"
_FIRST_S = 0.1


def curves(problems: Mapping[str, Mapping[str, Trace]], seconds: float) -> str:
    """Time is on a logarithmic scale. A value that is too high for its chart runs along the top."""
    solvers = list(dict.fromkeys(solver for traces in problems.values() for solver in traces))
    solvers.sort(key=("meetpass", "CP-SAT", *solvers).index)
    colours = dict(zip(solvers, _COLOURS, strict=False))
    width, height = _WIDTH * min(_COLUMNS, len(problems)), 34 + _HEIGHT * math.ceil(len(problems) / _COLUMNS)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" '
        'role="img" font-family="sans-serif" font-size="11" fill="#333"><title>Value against time</title>',
        f'<rect width="{width}" height="{height}" fill="#fff"/>',
        *(
            _text(12 + 110 * k, 20, name, "start", colour, bold=True)
            for k, (name, colour) in enumerate(colours.items())
        ),
    ]
    for index, (name, traces) in enumerate(problems.items()):
        parts.append(
            f'<g transform="translate({index % _COLUMNS * _WIDTH} {30 + index // _COLUMNS * _HEIGHT})">'
        )
        parts += (_text(_LEFT, 18, name, "start", bold=True), *_chart(traces, colours, seconds), "</g>")
    return "\n".join([*parts, "</svg>\n"])


def _chart(traces: Mapping[str, Trace], colours: Mapping[str, str], seconds: float) -> Iterator[str]:
    ends = [trace[-1][1] for trace in traces.values() if trace] or [0]
    low = min(ends)
    high = max(low + 1, 1.05 * low, min(3 * low, low + 1.5 * (max(ends) - low)))

    def x(at: float) -> int:
        return round(
            _LEFT
            + (_RIGHT - _LEFT) * math.log(min(max(at, _FIRST_S), seconds) / _FIRST_S, seconds / _FIRST_S)
        )

    def y(value: float) -> int:
        return round(_BOTTOM - 6 - (_BOTTOM - 6 - _TOP) * (min(value, high) - low) / (high - low))

    for value in (low, (low + high) / 2, high):
        yield f'<path d="M{_LEFT} {y(value)}H{_RIGHT}" stroke="#ddd"/>' + _text(
            _LEFT - 5, y(value) + 4, f"{value:,.0f}", "end"
        )
    yield from (_text(x(at), _BOTTOM + 12, f"{at:g} s") for at in (0.1, 1, 10, 100) if at <= seconds)
    for solver, trace in traces.items():
        steps = "".join(dict.fromkeys(f"H{x(at)}V{y(value)}" for at, value in trace))
        if trace:
            start = f"M{x(trace[0][0])} {y(trace[0][1])}"
            yield f'<path d="{start}{steps}H{_RIGHT}" fill="none" stroke="{colours[solver]}" stroke-width="2"/>'
    for row, solver in enumerate(solver for solver, trace in traces.items() if not trace):
        yield _text(_RIGHT, _TOP - 12 + 26 * row, f"{solver}: none", "end", colours[solver])


def _text(
    x: int, y: int, words: str, anchor: str = "middle", colour: str = "#333", bold: bool = False
) -> str:
    weight = ' font-weight="bold"' * bold
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}" fill="{colour}"{weight}>{escape(words)}</text>'
