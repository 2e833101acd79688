"""Observed against predicted risk, and net benefit against the threshold."""

from collections.abc import Iterator, Sequence

import numpy as np

from casecohort_cli.render.report.document import Figure
from casecohort_cli.render.report.plots import canvas
from casecohort_cli.render.report.plots.canvas import ACCENT, MOST_SERIES, SOFT
from casecohort_cli.render.report.plots.curves import round_ticks
from casecohort_cli.render.report.prose.phrases import level
from casecohort_cli.results.evaluation import Evaluation, NetBenefit, RiskGroup


def agreement_figures(evaluation: Evaluation) -> Iterator[Figure]:
    """A calibration plot for each prediction, all on one scale."""
    groups = evaluation.risk_groups
    ends = (value or 0 for one in groups for value in (one.predicted, one.estimate, one.upper))
    top = min(1.05 * max(ends), 1)
    caption = (
        f"The observed risk by time {evaluation.at:g} in each tenth of predicted risk, with its "
        f"{level(evaluation.method.confidence)} interval. On the diagonal the two agree."
    )
    for name in evaluation.predictions:
        own = [one for one in groups if one.name == name]
        yield Figure("calibration", f"Calibration plot of {name}", caption, _agreement(own, top))


def benefit_figures(evaluation: Evaluation) -> Iterator[Figure]:
    """Decision curves, as many to a panel as have a style of their own."""
    caption = (
        "True positives for each person in the cohort, less false positives weighed by the "
        "threshold's odds, when everyone above the threshold is treated. Treating nobody gives 0."
    )
    names = evaluation.predictions
    for first in range(0, len(names), MOST_SERIES):
        curves = [
            [one for one in evaluation.net_benefit if one.name == name]
            for name in names[first : first + MOST_SERIES]
        ]
        yield Figure("net-benefit", "Net benefit by threshold", caption, _benefit(curves))


def _agreement(groups: Sequence[RiskGroup], top: float) -> str:
    axes = canvas.panel("Predicted risk", "Observed risk")
    predicted, observed, lower, upper = np.array(
        [(one.predicted, one.estimate, one.lower, one.upper) for one in groups], dtype=float
    ).T
    axes.plot([0, top], [0, top], color=SOFT, linewidth=0.6, linestyle=(0, (4, 2)))
    axes.vlines(predicted, lower, upper, color=ACCENT, linewidth=0.8)
    axes.plot(predicted, observed, "o", color=ACCENT, markersize=3.8, clip_on=False)
    axes.set(xlim=(0, top), ylim=(0, top))
    round_ticks(axes, in_percent=[axes.xaxis, axes.yaxis])
    return canvas.as_svg(axes)


def _benefit(curves: Sequence[Sequence[NetBenefit]]) -> str:
    axes = canvas.panel("Threshold of predicted risk", "Net benefit")
    thresholds = [one.threshold for one in curves[0]]
    treat_all = [one.treat_all for one in curves[0]]
    benefits = np.array([[one.estimate for one in curve] for curve in curves], dtype=float)
    lines = []
    for place, benefit in enumerate(benefits):
        lines += axes.plot(thresholds, benefit, **canvas.series(place, marked=len(thresholds) < 6))
    lines += axes.plot(thresholds, treat_all, color=SOFT, linewidth=0.8)
    axes.axhline(0, color=SOFT, linewidth=0.6)
    # Treating all soon falls far below zero, where nobody needs to follow it.
    top = 1.1 * float(np.nanmax([*benefits.ravel(), *treat_all, 1e-4]))
    axes.set_ylim(min(-top / 5, 1.1 * float(np.nanmin([*benefits.ravel(), 0]))), top)
    axes.set_xlim(left=0)
    round_ticks(axes, in_percent=[axes.xaxis])
    canvas.add_legend(axes, lines, [*(curve[0].name for curve in curves), "Treat all"])
    return canvas.as_svg(axes)
