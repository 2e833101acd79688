"""The flow diagram, from the cohort to the participants in the model. Sizes are in points."""

from collections.abc import Sequence
from textwrap import wrap

from matplotlib.axes import Axes
from matplotlib.patches import FancyBboxPatch

from casecohort_cli.errors import counted
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.render.report.document import Figure
from casecohort_cli.render.report.plots import canvas
from casecohort_cli.render.report.plots.canvas import ACCENT, INK, SOFT, TINT
from casecohort_cli.render.report.plots.flow_sample import sample_boxes
from casecohort_cli.render.report.plots.labels import LEADING
from casecohort_cli.results.design import Description

_GAP = 13
_PADDING = 4.5
# The left and right edges of the boxes: those in line, the two sources, and those who leave.
_MAIN = (1, 159)
_FIRST = (1, 76)
_SECOND = (84, 159)
_ASIDE = (169, 251)
_ASIDE_LETTERS = 16
_SPINE = sum(_MAIN) / 2


@dataclass(frozen=True)
class _Box:
    edges: tuple[float, float]
    lines: Sequence[str]

    @property
    def height(self) -> float:
        return len(self.lines) * LEADING + 2 * _PADDING

    @property
    def middle(self) -> float:
        return sum(self.edges) / 2


def flow_figure(study: Description) -> Figure:
    """The numbers of people, from the rows read to those analysed."""
    rows = _rows(study)
    heights = [max(box.height for box in row) for row in rows]
    # Those who leave stand beside the arrow, which is long enough without a gap.
    gaps = [
        3 if _leaves(row) or _leaves(rows[at + 1]) else _GAP for at, row in enumerate(rows[:-1])
    ]
    axes = canvas.sheet(canvas.HALF, sum(heights) + sum(gaps) + 2)
    if not any(map(_leaves, rows)):
        axes.set_xlim(_SPINE - canvas.HALF / 2, _SPINE + canvas.HALF / 2)
    top = 1.0
    above = list[_Box]()
    above_bottom = 0.0
    for row, height, gap in zip(rows, heights, [*gaps, 0], strict=True):
        for box in row:
            _draw_box(axes, box, top, height, last=row is rows[-1])
        if _leaves(row):
            _arrow(axes, (_SPINE, top + height / 2), (_ASIDE[0], top + height / 2))
        else:
            for box in max(above, row, key=len) if above else ():
                _arrow(axes, (box.middle, above_bottom), (box.middle, top))
            above = list(row)
            above_bottom = top + height
        top += height + gap
    caption = "" if study.method.scheme == "whole_cohort" else sample_boxes(study).caption
    return Figure("flow", "From the cohort to the analysis", caption, canvas.as_svg(axes))


def _rows(study: Description) -> list[list[_Box]]:
    counts = study.counts
    flow = study.flow
    size = "size not given" if counts.cohort is None else counted(counts.cohort, "participant")
    cohort = ["Cohort", size]
    cases = counted(counts.cases, "case")
    if study.method.scheme == "whole_cohort":
        rows = [[_Box(_MAIN, [*cohort, cases])]]
    else:
        rows = [[_Box(_MAIN, cohort)], *_sampling(study)]
    losses = {
        "Missing data": counts.phase_two - flow.measured,
        _why_not_analysed(study): flow.measured - counts.analysed,
    }
    rows += [[_Box(_ASIDE, [why, f"{lost:,}"])] for why, lost in losses.items() if lost]
    analysed = f"{counted(counts.analysed, 'participant')}, {counted(flow.analysed_cases, 'case')}"
    return [*_exclusions(study), *rows, [_Box(_MAIN, ["Analysed", analysed])]]


def _exclusions(study: Description) -> list[list[_Box]]:
    flow = study.flow
    if not flow.exclusions:
        return []
    steps = [
        [_Box(_ASIDE, ["Excluded", *wrap(step.name, _ASIDE_LETTERS), f"{step.rows:,}"])]
        for step in flow.exclusions
    ]
    return [[_Box(_MAIN, ["In the data", counted(flow.rows_read, "participant")])], *steps]


def _why_not_analysed(study: Description) -> str:
    if study.method.scheme == "matched_sets":
        return "In no usable set"
    window = study.flow.window
    lagged = window is not None and window.lag is not None
    if lagged == bool(study.method.subgroup):
        return "Not in the model"
    return "Left within lag" if lagged else "Not in subgroup"


def _sampling(study: Description) -> list[list[_Box]]:
    boxes = sample_boxes(study)
    return [[_Box(_FIRST, boxes.drawn), _Box(_SECOND, boxes.cases)], [_Box(_MAIN, boxes.sample)]]


def _leaves(row: Sequence[_Box]) -> bool:
    return row[0].edges == _ASIDE


def _draw_box(axes: Axes, box: _Box, top: float, height: float, last: bool) -> None:
    left, right = box.edges
    aside = box.edges == _ASIDE
    shape = FancyBboxPatch(
        (left, top),
        right - left,
        height,
        boxstyle="round,pad=0,rounding_size=3",
        facecolor=ACCENT if last else "white" if aside else TINT,
        edgecolor=SOFT if aside else ACCENT,
        linewidth=0.7,
    )
    axes.add_artist(shape)
    for place, line in enumerate(box.lines):
        y = top + _PADDING + place * LEADING + 7.8
        weight = "normal" if place else "bold"
        axes.text(box.middle, y, line, ha="center", weight=weight, color="white" if last else INK)


def _arrow(axes: Axes, start: tuple[float, float], end: tuple[float, float]) -> None:
    style = {"arrowstyle": "-|>", "color": SOFT, "linewidth": 0.7, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", end, start, arrowprops=style)
