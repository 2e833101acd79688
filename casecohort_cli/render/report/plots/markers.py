"""The figures of a scan: its volcano and QQ plots, and a Manhattan plot if there are positions."""

from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np

from casecohort_cli.render.report.document import Figure
from casecohort_cli.render.report.plots import canvas
from casecohort_cli.render.report.plots.canvas import SOFT
from casecohort_cli.render.report.plots.manhattan import manhattan
from casecohort_cli.render.report.plots.marker_points import Floats, Points, name_hits, scatter
from casecohort_cli.render.report.plots.ratio_axis import ratio_axis
from casecohort_cli.render.scan_sections import DISCOVERY, ranked_hits, was_checked

if TYPE_CHECKING:
    import polars as pl


def marker_figures(rows: "pl.DataFrame") -> list[Figure]:
    """Of one variant's rows."""
    ranked = ranked_hits(rows).drop_nulls("estimate")
    if ranked.is_empty():
        return []
    points = Points.of(ranked)
    one_each = ranked["marker"].n_unique() == ranked.height
    key = f"Each point is a {'marker' if one_each else 'coefficient'}"
    key += ", at its checked p value." if was_checked(ranked) else "."
    if ranked["q_value"].count():
        key += f" Large dark points have q below {DISCOVERY}."
    inflation = inflation_factor(ranked["checked_p_value"].to_numpy())
    return [
        *manhattan(ranked, key),
        _volcano(ranked["estimate"].to_numpy(), points, key),
        _qq(points, inflation),
    ]


def inflation_factor(p_values: Floats) -> float:
    """λ: the χ² on one degree of freedom that has the median p, over the one that has p = 0.5."""
    normal = NormalDist()
    median = max(float(np.median(p_values)), 1e-300)
    return (normal.inv_cdf(median / 2) / normal.inv_cdf(0.25)) ** 2


def _volcano(estimate: Floats, points: Points, key: str) -> Figure:
    scale = ratio_axis(estimate.tolist())
    axes = canvas.panel("Hazard ratio (log scale)", "−log₁₀ p")
    ticks = scale.ticks(7)
    axes.set_xticks(list(ticks), list(ticks.values()))
    axes.set(xlim=(scale.low, scale.high), ylim=(0, 1.08 * points.top))
    axes.axvline(0, color=SOFT, linewidth=0.6, zorder=1)
    x = np.clip(estimate, scale.low, scale.high)
    key += scatter(axes, x, points, beyond=x != estimate)
    name_hits(axes, x, points)
    return Figure("volcano", "Volcano plot", key, canvas.as_svg(axes))


def _qq(points: Points, inflation: float) -> Figure:
    count = len(points.strength)
    expected = -np.log10((np.arange(count) + 0.5) / count)
    axes = canvas.panel("Expected −log₁₀ p", "Observed −log₁₀ p")
    end = 1.05 * float(expected[0])
    axes.set(xlim=(0, end), ylim=(0, max(1.08 * points.top, end)))
    axes.plot([0, end], [0, end], color=canvas.INK, linewidth=0.7, linestyle="--", zorder=4)
    axes.text(0.04, 0.96, f"λ = {inflation:.2f}", transform=axes.transAxes, va="top")
    caption = (
        "If no marker had an effect, the points would follow the dashed line, and the inflation "
        f"factor λ would be near 1. Here it is {inflation:.2f}."
    )
    caption += scatter(axes, expected, points)
    return Figure("qq", "QQ plot of the p values", caption, canvas.as_svg(axes))
