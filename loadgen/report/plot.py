"""A line plot as SVG text, which needs no script and no file beside it."""

import math
from collections.abc import Sequence
from html import escape
from itertools import cycle

from loadgen.results import Plot

_WIDTH, _HEIGHT = 720, 380
_LEFT, _RIGHT, _TOP, _BOTTOM = 84, 540, 44, 324
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#8e5ea2", "#b8860b", "#555555")


class _Axis:
    """Maps values to pixels, between round ticks that enclose them all."""

    def __init__(self, values: Sequence[float], logarithmic: bool, start: int, end: int) -> None:
        self._scale = math.log10 if logarithmic else float
        self._start, self._end = start, end
        if logarithmic:
            low = math.floor(math.log10(min(values)))
            self.ticks = [10.0**power for power in range(low, max(low + 1, math.ceil(math.log10(max(values)))) + 1)]
        else:
            top = max(values) if max(values) > 0 else 1
            unit = 10.0 ** math.floor(math.log10(top / 6))
            step = next(unit * factor for factor in (1, 2, 5, 10) if top / (unit * factor) <= 7)
            self.ticks = [step * count for count in range(math.ceil(top / step) + 1)]

    def __call__(self, value: float) -> float:
        low, high = self._scale(self.ticks[0]), self._scale(self.ticks[-1])
        return round(self._start + (self._end - self._start) * (self._scale(value) - low) / (high - low), 1)


def _label(x: float, y: float, text: str, anchor: str = "middle", more: str = "") -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}"{more}>{escape(text)}</text>'


def svg(plot: Plot) -> str:
    lines = {
        name: [(x, y) for x, y in points if not plot.logarithmic or min(x, y) > 0]
        for name, points in plot.lines.items()
    }
    points = [point for line in lines.values() for point in line] or [(1, 1)]
    across = _Axis([x for x, _ in points], plot.logarithmic, _LEFT, _RIGHT)
    up = _Axis([y for _, y in points], plot.logarithmic, _BOTTOM, _TOP)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {_HEIGHT}" width="{_WIDTH}" role="img" '
        'font-family="system-ui, sans-serif" font-size="13" fill="#222">',
        f'<title>{escape(plot.title)}</title><rect width="100%" height="100%" fill="#fff"/>',
        _label(_LEFT, 24, plot.title, "start", ' font-size="15" font-weight="600"'),
        _label((_LEFT + _RIGHT) / 2, _BOTTOM + 44, plot.x_label),
        _label(-(_TOP + _BOTTOM) / 2, 16, plot.y_label, more=' transform="rotate(-90)"'),
    ]
    for tick in across.ticks:
        parts.append(f'<path d="M{across(tick)} {_TOP}V{_BOTTOM}" stroke="#e4e4e4"/>')
        parts.append(_label(across(tick), _BOTTOM + 20, f"{tick:,.10g}"))
    for tick in up.ticks:
        parts.append(f'<path d="M{_LEFT} {up(tick)}H{_RIGHT}" stroke="#e4e4e4"/>')
        parts.append(_label(_LEFT - 8, up(tick) + 4, f"{tick:,.10g}", "end"))
    # The legend lists the lines from the top down, as they end.
    order = sorted(lines, key=lambda name: -lines[name][-1][1] if lines[name] else 0)
    for (name, line), colour in zip(lines.items(), cycle(_COLOURS)):
        corners = " ".join(f"{across(x)},{up(y)}" for x, y in line)
        parts.append(f'<polyline points="{corners}" fill="none" stroke="{colour}" stroke-width="2.2"/>')
        if len(line) <= 20:
            parts += [f'<circle cx="{across(x)}" cy="{up(y)}" r="3.5" fill="{colour}"/>' for x, y in line]
        height = _TOP + 10 + 22 * order.index(name)
        parts.append(f'<path d="M{_RIGHT + 18} {height}h18" stroke="{colour}" stroke-width="3"/>')
        parts.append(_label(_RIGHT + 42, height + 4, name, "start"))
    return "\n".join([*parts, "</svg>\n"])
