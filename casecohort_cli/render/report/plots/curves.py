"""Risks against time, and the hazard ratio of a spline against its covariate."""

from collections.abc import Iterator, Sequence
from math import ceil

import numpy as np

from casecohort_cli.estimands.catalogue import KINDS
from casecohort_cli.render.report.document import Figure
from casecohort_cli.render.report.plots import canvas
from casecohort_cli.render.report.plots.canvas import ACCENT, SOFT
from casecohort_cli.render.report.plots.ratio_axis import ratio_axis
from casecohort_cli.render.report.prose.phrases import level
from casecohort_cli.results.fit import Curve

# More bands than this in one panel hide each other.
_MOST_BANDS = 4
_MEANINGS = {key: kind.meaning for key, kind in KINDS.items() if kind.meaning}


def risk_figures(curves: Sequence[Curve], confidence: float) -> Iterator[Figure]:
    """All on one scale, so that they can be compared."""
    risks = [curve for curve in curves if curve.kind in _MEANINGS]
    values = (value for one in risks for value in (*one.estimate, *one.upper) if 0 < value <= 1)
    top = min(1.05 * max(values, default=1), 1)
    for kind, meaning in _MEANINGS.items():
        own = [curve for curve in risks if curve.kind == kind]
        panels = ceil(len(own) / _MOST_BANDS)
        for place in range(panels):
            some = own[ceil(place * len(own) / panels) : ceil((place + 1) * len(own) / panels)]
            caption = f"{meaning} Bands are pointwise {level(confidence)} intervals."
            name = kind.replace("_", "-")
            yield Figure(name, f"{KINDS[kind].label} by profile", caption, _risks(some, top))


def spline_figures(curves: Sequence[Curve], confidence: float) -> Iterator[Figure]:
    for curve in curves:
        if curve.kind == "hazard_ratio":
            caption = (
                f"Against the value {curve.reference:.4g}, marked by the circle. The band is the "
                f"pointwise {level(confidence)} interval."
            )
            yield Figure("spline", f"Hazard ratio by {curve.axis}", caption, _spline(curve))


def _risks(curves: Sequence[Curve], top: float) -> str:
    axes, lines = canvas.panel(f"Time ({curves[0].axis})", KINDS[curves[0].kind].label), []
    for place, curve in enumerate(curves):
        style = canvas.series(place, marked=False)
        lines += axes.plot(curve.x, curve.estimate, **style)
        # An interval that could not be computed is stored as zeros.
        known = np.array(curve.upper) >= np.array(curve.estimate)
        lower, upper = (np.where(known, end, np.nan) for end in (curve.lower, curve.upper))
        axes.fill_between(curve.x, lower, upper, color=style["color"], alpha=0.15, linewidth=0)
        for end in (lower, upper):
            axes.plot(curve.x, end, **style, linewidth=0.4)
    axes.margins(x=0)
    axes.set_ylim(0, top)
    axes.locator_params(nbins=6, steps=[1, 2, 5, 10])
    axes.yaxis.set_major_formatter(lambda risk, _: f"{100 * risk:.6g}%")
    canvas.add_legend(axes, lines, [curve.name for curve in curves])
    return canvas.as_svg(axes)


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
