"""Forest plots. A long one is cut into figures that each fit a page, on one scale."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.render import numbers
from casecohort_cli.render.report.document import Figure
from casecohort_cli.render.report.plots import canvas
from casecohort_cli.render.report.plots.canvas import ACCENT, INK, RULE, SOFT, TINT
from casecohort_cli.render.report.plots.labels import LEADING, width_of, wrapped
from casecohort_cli.render.report.plots.ratio_axis import RatioAxis, ratio_axis
from casecohort_cli.render.report.prose.phrases import level
from casecohort_cli.results.estimates import Estimate

_MOST_FIGURES = 10
# In points.
_TALLEST = 520
_HEAD = 17
_FOOT = 30
_PADDING = 2.5
_INDENT = 9
_EDGE = 4
_CASES_WIDTH = 36
_BOLD = 1.14  # how much wider bold type runs


@dataclass(frozen=True)
class Line:
    """A `pooled` estimate is a diamond. A `note` stands in place of the numbers."""

    label: str
    row: Estimate | None = None
    heading: bool = False
    reference: bool = False
    pooled: bool = False
    cases: int | None = None
    note: str = ""


Group = Sequence[Line]


@dataclass(frozen=True)
class _Layout:
    """The scale runs from `left` to `right`. Before it are the names, and then any cases."""

    width: float
    left: float
    right: float
    scale: RatioAxis
    cases_width: float = 0

    @property
    def has_numbers(self) -> bool:
        return self.width == canvas.FULL

    def x(self, value: float) -> float:
        share = (self.scale.clip(value) - self.scale.low) / (self.scale.high - self.scale.low)
        return self.left + share * (self.right - self.left)

    def label(self, line: Line) -> list[str]:
        room = self.left - self.cases_width - 2 * _EDGE
        return wrapped(line.label, room / _BOLD if line.heading else room - _INDENT, 3)

    def height(self, lines: Sequence[Line]) -> float:
        return sum(len(self.label(line)) * LEADING + _PADDING for line in lines)


def forest_figures(
    groups: Sequence[Group], confidence: float | None, title: str, remark: str
) -> list[Figure]:
    """As many as the groups need. `remark` ends each caption."""
    wide, narrow = _layouts([line for group in groups for line in group])
    pages = _pages(groups, wide)
    figures = []
    for place, page in enumerate(pages[:_MOST_FIGURES], 1):
        caption = [f"Squares are estimates and bars are {level(confidence)} intervals."]
        if any(line.pooled for group in page for line in group):
            caption.append("A diamond is a pooled estimate, and is as wide as its interval.")
        if any(_overruns(line.row, wide.scale) for group in page for line in group if line.row):
            caption.append("An arrowhead marks what lies beyond the scale.")
        if place == _MOST_FIGURES < len(pages):
            caption.append("The remaining terms are only in the table.")
        part = f", part {place} of {min(len(pages), _MOST_FIGURES)}" if len(pages) > 1 else ""
        drawn = (_draw(page, layout, confidence) for layout in (wide, narrow))
        figures.append(Figure("forest", title + part, " ".join([*caption, remark]), *drawn))
    return figures


def _layouts(lines: Sequence[Line]) -> tuple[_Layout, _Layout]:
    rows = [line.row for line in lines if line.row]
    ends = (end for row in rows for end in (row.lower, row.upper))
    scale = ratio_axis((row.estimate for row in rows), ends)
    names = max((width_of(line.label) * _BOLD for line in lines), default=0) + _INDENT + 2 * _EDGE
    ratios = max([110, *(width_of(_ratio(row)) for row in rows)])
    cases = _CASES_WIDTH if any(line.cases is not None for line in lines) else 0
    left = min(max(names, 90), 180) + cases
    return (
        _Layout(canvas.FULL, left, canvas.FULL - 62 - ratios, scale, cases),
        _Layout(canvas.HALF, min(max(names, 60), 124), canvas.HALF - 10, scale),
    )


def _pages(groups: Sequence[Group], layout: _Layout) -> list[list[Group]]:
    pages: list[list[Group]] = []
    used = math.inf
    for piece in (piece for group in groups for piece in _pieces(group, layout)):
        if used + layout.height(piece) > _TALLEST:
            pages.append([])
            used = 0
        pages[-1].append(piece)
        used += layout.height(piece)
    return pages


def _pieces(group: Group, layout: _Layout) -> list[Group]:
    """A group too tall for a page repeats its heading."""
    heading = [line for line in group[:1] if line.row is None]
    pieces = [list(heading)]
    for line in group[len(heading) :]:
        if layout.height([*pieces[-1], line]) > _TALLEST:
            pieces.append(list(heading))
        pieces[-1].append(line)
    return list(pieces)


def _draw(groups: Sequence[Group], layout: _Layout, confidence: float | None) -> str:
    bottom = _HEAD + sum(map(layout.height, groups))
    axes = canvas.sheet(layout.width, bottom + _FOOT)
    top = float(_HEAD)
    for place, group in enumerate(groups):
        if place % 2 == 0:
            size = layout.width, layout.height(group)
            axes.add_artist(Rectangle((0, top), *size, color=TINT, linewidth=0, zorder=0))
        for line in group:
            _draw_line(axes, layout, line, top)
            top += layout.height([line])
    _draw_scale(axes, layout, bottom)
    if layout.has_numbers:
        header = f"Hazard ratio ({numbers.interval_name(confidence)})"
        _draw_numbers(axes, layout, _HEAD / 2, header, "p", "bold")
        _draw_cases(axes, layout, _HEAD / 2, "Cases", "bold")
    return canvas.as_svg(axes)


def _draw_line(axes: Axes, layout: _Layout, line: Line, top: float) -> None:
    x, weight = (_EDGE, "bold") if line.heading else (_EDGE + _INDENT, "normal")
    for place, text in enumerate(layout.label(line)):
        y = top + _PADDING / 2 + (place + 0.5) * LEADING
        axes.text(x, y + 2.8, text, weight=weight)
    middle = top + layout.height([line]) / 2
    if line.reference:
        axes.plot(layout.x(0), middle, "o", markersize=4, color=SOFT, markerfacecolor="white")
        _draw_numbers(axes, layout, middle, "1 (reference)", "")
    elif line.row:
        _draw_estimate(axes, layout, line.row, middle, line.pooled)
        _draw_numbers(axes, layout, middle, _ratio(line.row), numbers.p_value(line.row.p_value))
    elif line.note:
        (note,) = wrapped(line.note, layout.width - layout.right - 12, 1)
        _draw_numbers(axes, layout, middle, note, "")
    if line.cases is not None:
        _draw_cases(axes, layout, middle, numbers.whole(line.cases))


def _draw_cases(axes: Axes, layout: _Layout, y: float, text: str, weight: str = "normal") -> None:
    if layout.cases_width:
        axes.text(layout.left - 2 * _EDGE, y + 2.8, text, weight=weight, ha="right")


def _draw_estimate(axes: Axes, layout: _Layout, row: Estimate, y: float, pooled: bool) -> None:
    for marker, x in _overruns(row, layout.scale).items():
        axes.plot(layout.x(x), y, marker, markersize=4, color=ACCENT)
    if row.estimate is not None and row.lower is not None and row.upper is not None:
        lower, centre, upper = map(layout.x, (row.lower, row.estimate, row.upper))
        if pooled:
            axes.fill([lower, centre, upper, centre], [y, y - 3.6, y, y + 3.6], color=INK, lw=0)
            return
        axes.plot([lower, upper], [y, y], color=ACCENT, linewidth=1.2, solid_capstyle="butt")
    if row.estimate is not None and layout.scale.clip(row.estimate) == row.estimate:
        axes.plot(layout.x(row.estimate), y, "s", markersize=4.2, color=ACCENT)


def _overruns(row: Estimate, scale: RatioAxis) -> dict[str, float]:
    values = (value for value in (row.lower, row.estimate, row.upper) if value is not None)
    return {"<" if one < scale.low else ">": one for one in values if scale.clip(one) != one}


def _draw_numbers(
    axes: Axes, layout: _Layout, y: float, ratio: str, p: str, weight: str = "normal"
) -> None:
    if layout.has_numbers:
        axes.text(layout.right + 12, y + 2.8, ratio, weight=weight)
        axes.text(layout.width - _EDGE, y + 2.8, p, weight=weight, ha="right")


def _draw_scale(axes: Axes, layout: _Layout, bottom: float) -> None:
    for value, label in layout.scale.ticks(max(int((layout.right - layout.left) / 27), 4)).items():
        x = layout.x(value)
        colour = SOFT if abs(value) < 1e-12 else RULE
        axes.plot([x, x], [_HEAD, bottom + 2], color=colour, linewidth=0.6, zorder=1)
        axes.text(x, bottom + 12, label, ha="center")
    for y in (_HEAD, bottom):
        axes.plot([0, layout.width], [y, y], color=INK, linewidth=0.6)
    middle = (layout.left + layout.right) / 2
    axes.text(middle, bottom + 25, "Hazard ratio (log scale)", ha="center")


def _ratio(row: Estimate) -> str:
    if row.hazard_ratio is None:
        return numbers.NONE
    ratio = row.hazard_ratio, row.hazard_ratio_lower, row.hazard_ratio_upper
    return numbers.bracketed(*numbers.with_interval(*ratio))
