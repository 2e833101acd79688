"""Risks against time, and the hazard ratio of a spline against its covariate."""

from collections.abc import Iterator, Sequence
from math import ceil

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D

from casecohort_cli.estimands.catalogue import KINDS
from casecohort_cli.render.report.document import Figure
from casecohort_cli.render.report.plots import canvas
from casecohort_cli.render.report.plots.canvas import ACCENT, SOFT
from casecohort_cli.render.report.plots.ratio_axis import ratio_axis
from casecohort_cli.render.report.prose.phrases import level
from casecohort_cli.results.fit import Curve

# More bands than this in one panel hide each other.
_MOST_BANDS = 4


def risk_figures(curves: Sequence[Curve], confidence: float) -> Iterator[Figure]:
    """The profiles' risks against time."""
    for some, top in panels(curves, "risks"):
        yield risk_figure(some, risk_panel(some, top), confidence)


def panels(curves: Sequence[Curve], table: str) -> Iterator[tuple[list[Curve], float]]:
    """The curves of one table's kinds, a few to a panel, and the top of their shared scale."""
    risks = [one for one in curves if one.kind in KINDS and KINDS[one.kind].table == table]
    values = (value for one in risks for value in (*one.estimate, *one.upper) if 0 < value <= 1)
    top = min(1.05 * max(values, default=1), 1)
    for family in dict.fromkeys((one.kind, one.by) for one in risks):
        own = [one for one in risks if (one.kind, one.by) == family]
        count = ceil(len(own) / _MOST_BANDS)
        for place in range(count):
            yield own[ceil(place * len(own) / count) : ceil((place + 1) * len(own) / count)], top


def risk_figure(curves: Sequence[Curve], axes: Axes, confidence: float, more: str = "") -> Figure:
    """A finished panel. `more` ends its caption."""
    kind = KINDS[curves[0].kind]
    title = f"{kind.label} by {curves[0].by}" if curves[0].by else kind.label
    caption = f"{kind.meaning} Bands are pointwise {level(confidence)} intervals. {more}"
    return Figure(kind.key.replace("_", "-"), title, caption.strip(), canvas.as_svg(axes))


def spline_figures(curves: Sequence[Curve], confidence: float) -> Iterator[Figure]:
    """One for each spline."""
    for curve in curves:
        if curve.kind == "hazard_ratio":
            caption = (
                f"Against the value {curve.reference:.4g}, marked by the circle. The band is the "
                f"pointwise {level(confidence)} interval."
            )
            yield Figure("spline", f"Hazard ratio by {curve.axis}", caption, _spline(curve))


def risk_panel(curves: Sequence[Curve], top: float) -> Axes:
    """Risks against time, with their bands and a legend."""
    axes = canvas.panel(f"Time ({curves[0].axis})", KINDS[curves[0].kind].label)
    lines = [draw_with_band(axes, curve, place) for place, curve in enumerate(curves)]
    axes.set_ylim(0, top)
    canvas.add_legend(axes, lines, [curve.name for curve in curves])
    return axes


def draw_with_band(axes: Axes, curve: Curve, place: int) -> Line2D:
    """One risk, in the style of the series at this `place`."""
    style = canvas.series(place, marked=False)
    (line,) = axes.plot(curve.x, curve.estimate, **style)
    # An interval that could not be computed is stored as zeros.
    known = np.array(curve.upper) >= np.array(curve.estimate)
    lower, upper = (np.where(known, end, np.nan) for end in (curve.lower, curve.upper))
    axes.fill_between(curve.x, lower, upper, color=style["color"], alpha=0.15, linewidth=0)
    for end in (lower, upper):
        axes.plot(curve.x, end, **style, linewidth=0.4)
    axes.margins(x=0)
    round_ticks(axes, in_percent=[axes.yaxis])
    return line


def round_ticks(axes: Axes, in_percent: Sequence[Axis]) -> None:
    """Ticks at round values. On the axes `in_percent`, shares are labelled as percentages."""
    axes.locator_params(nbins=6, steps=[1, 2, 5, 10])
    for axis in in_percent:
        axis.set_major_formatter(lambda share, _: f"{100 * share:.6g}%")


def _spline(curve: Curve) -> str:
    with np.errstate(all="ignore"):
        logs = np.log([curve.estimate, curve.lower, curve.upper])
    scale = ratio_axis(logs[0].tolist(), logs[1:].ravel().tolist())
    # Just outside the frame, so that an infinite end leaves it and is not lost.
    estimate, lower, upper = np.clip(logs, scale.low - 1, scale.high + 1)
    axes = canvas.panel(curve.axis, "Hazard ratio (log scale)")
    axes.fill_between(curve.x, lower, upper, color=ACCENT, alpha=0.18, linewidth=0)
    axes.axhline(0, color=SOFT, linewidth=0.6)
    axes.plot(curve.x, estimate, color=ACCENT)
    axes.plot(curve.reference or 0, 0, "o", markersize=4, color=ACCENT, markerfacecolor="white")
    ticks = scale.ticks(8)
    axes.set_yticks(list(ticks), list(ticks.values()))
    axes.set_ylim(scale.low, scale.high)
    axes.margins(x=0)
    axes.locator_params(axis="x", nbins=6)
    return canvas.as_svg(axes)
