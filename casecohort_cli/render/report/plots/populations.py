"""Crude and standardised risks: against time with numbers at risk, and across an exposure."""

from collections.abc import Iterator, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure as Drawing

from casecohort_cli.estimands.catalogue import KINDS
from casecohort_cli.render.report.document import Figure
from casecohort_cli.render.report.plots import canvas
from casecohort_cli.render.report.plots.canvas import INK
from casecohort_cli.render.report.plots.curves import (
    draw_with_band,
    panels,
    risk_figure,
    risk_panel,
)
from casecohort_cli.render.report.plots.labels import LEADING, SIZE, wrapped
from casecohort_cli.render.report.prose.phrases import level
from casecohort_cli.results.fit import Curve

# In points: from the time axis to below its title, and the room for a group's name.
_BELOW_AXIS = 34
_NAME_WIDTH = 190


def population_figures(curves: Sequence[Curve], confidence: float) -> Iterator[Figure]:
    """Those against time share one scale."""
    for some, top in panels([one for one in curves if one.span is None], "populations"):
        axes = risk_panel(some, top)
        _add_numbers_at_risk(axes, some)
        more = "The numbers at risk are weighted, and so stand for the cohort."
        yield risk_figure(some, axes, confidence, more)
    for curve in curves:
        if curve.span is not None:
            yield _across_exposure(curve, curve.span, confidence)


def _add_numbers_at_risk(axes: Axes, curves: Sequence[Curve]) -> None:
    """Under the time axis: a row for each group, or one if the curves are of the same people."""
    lines: list[tuple[str, Sequence[tuple[float, float]], str]] = [("Number at risk", (), INK)]
    if len({curve.at_risk for curve in curves}) == 1:
        lines.append(("", curves[0].at_risk, INK))
    else:
        for place, curve in enumerate(curves):
            colour = canvas.series(place)["color"]
            lines += [(curve.name, (), colour), ("", curve.at_risk, colour)]
    axes.set_xticks([time for time, _ in curves[0].at_risk])
    left = axes.get_xlim()[0]
    for row, (name, numbers, colour) in enumerate(lines):
        cells = [(time, f"{number:,.0f}", "center") for time, number in numbers]
        for time, text, align in cells or [(left, wrapped(name, _NAME_WIDTH, 1)[0], "left")]:
            axes.annotate(
                text,
                (time, 0),
                (0 if cells else -2 * SIZE, -_BELOW_AXIS - row * LEADING),
                xycoords=("data", "axes fraction"),
                textcoords="offset points",
                ha=align,
                va="top",
                color=colour,
                fontsize=SIZE - 1,
                fontweight="normal" if row else "bold",
                annotation_clip=False,
            )
    assert isinstance(axes.figure, Drawing)
    axes.figure.set_figheight(axes.figure.get_figheight() + (len(lines) + 0.5) * LEADING / 72)


def _across_exposure(curve: Curve, span: tuple[float, float], confidence: float) -> Figure:
    label = KINDS[curve.kind].label
    axes = canvas.panel(curve.axis, label)
    draw_with_band(axes, curve, 0)
    axes.set_ylim(bottom=0)
    caption = (
        f"The cohort's mean risk from {span[0]:.6g} to {span[1]:.6g} on the time scale, had "
        f"everyone each value of {curve.axis}, over the middle 95% of its values. The band is the "
        f"pointwise {level(confidence)} interval."
    )
    return Figure("risk-by-exposure", f"{label} across {curve.axis}", caption, canvas.as_svg(axes))
