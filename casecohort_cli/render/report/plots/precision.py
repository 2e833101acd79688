"""A plan's precision and power against the number of assays."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Literal

from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

from casecohort_cli.estimands.catalogue import KINDS
from casecohort_cli.render.numbers import significant
from casecohort_cli.render.report.document import Figure
from casecohort_cli.render.report.plots import canvas
from casecohort_cli.render.report.plots.canvas import MOST_SERIES, SOFT
from casecohort_cli.results.plan import Plan, PlannedEstimate, Target

_USUAL_POWER = 0.8


def plan_figures(plan: Plan) -> Iterator[Figure]:
    """Variants share a figure if they aim at the same thing."""
    # A variant with nested designs takes two lines.
    nested = any(row.controls_per_case for row in plan.designs)
    together = MOST_SERIES // 2 if nested else MOST_SERIES
    for _, run in groupby(plan.targets, lambda one: (one.kind, one.name, one.to, one.hazard_ratio)):
        alike = list(run)
        for start in range(0, len(alike), together):
            targets = alike[start : start + together]
            yield _precision(plan, targets)
            if targets[0].whole_cohort_power is not None:
                yield _power(plan, targets)


def _precision(plan: Plan, targets: Sequence[Target]) -> Figure:
    axes = _against_assays(plan, targets, "se", "Standard error")
    first = targets[0]
    caption = f"The expected standard error of its {KINDS[first.kind].label.lower()}."
    if len({significant(target.whole_cohort_se) for target in targets}) == 1:
        axes.axhline(first.whole_cohort_se, color=SOFT, linewidth=0.7)
        caption += f" The level line is the whole cohort’s, {significant(first.whole_cohort_se)}."
    axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    return Figure("precision", f"Precision for {first.name}", caption, canvas.as_svg(axes))


def _power(plan: Plan, targets: Sequence[Target]) -> Figure:
    axes = _against_assays(plan, targets, "power", "Power")
    first = targets[0]
    axes.axhline(_USUAL_POWER, color=SOFT, linewidth=0.7, zorder=1)
    axes.set_ylim(0, 1.03)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    caption = (
        f"To detect a hazard ratio of {first.hazard_ratio:g}. The level line is {_USUAL_POWER:.0%}."
    )
    return Figure("power", f"Power for {first.name}", caption, canvas.as_svg(axes))


def _against_assays(
    plan: Plan, targets: Sequence[Target], field: Literal["se", "power"], label: str
) -> Axes:
    axes = canvas.panel("Expected assays, cases included", label)
    series: dict[str, list[tuple[float, float]]] = {}
    for target in targets:
        aim = target.variant, target.kind, target.name, target.to
        for row in plan.designs:
            if (row.variant, row.kind, row.name, row.to) == aim and getattr(row, field) is not None:
                name = _series_name(plan, row)
                series.setdefault(name, []).append((row.assays, getattr(row, field)))
    lines = []
    for place, points in enumerate(series.values()):
        lines += axes.plot(*zip(*sorted(points), strict=True), **canvas.series(place))
    axes.locator_params(axis="x", nbins=5, integer=True)
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    if len(plan.targets) > 1 or len(series) > 1:
        canvas.add_legend(axes, lines, list(series))
    return axes


def _series_name(plan: Plan, row: PlannedEstimate) -> str:
    if len(plan.targets) == 1:
        return "Nested" if row.controls_per_case else "Case-cohort"
    return f"{row.variant}, nested" if row.controls_per_case else row.variant
