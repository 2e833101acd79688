"""How far calibration moved the weights."""

import numpy as np

from casecohort_cli.render.numbers import significant
from casecohort_cli.render.report.document import Figure
from casecohort_cli.render.report.plots import canvas
from casecohort_cli.render.report.plots.canvas import ACCENT, INK
from casecohort_cli.results.design import Calibration

_NARROWEST = 1e-3


def weights_figure(found: Calibration) -> Figure:
    """A histogram of the factors by which calibration moved the weights."""
    low = found.smallest_adjustment
    high = found.largest_adjustment
    counts = found.histogram
    axes = canvas.panel("Weight after ÷ weight before", "Participants")
    if high - low < _NARROWEST:
        low = low - _NARROWEST
        high = high + _NARROWEST
        counts = (sum(counts),)
        axes.set_xlim(low - 30 * _NARROWEST, high + 30 * _NARROWEST)
    edges = np.linspace(low, high, len(counts) + 1)
    axes.bar(edges[:-1], counts, 0.9 * np.diff(edges), align="edge", color=ACCENT, alpha=0.75)
    axes.axvline(1, color=INK, linewidth=0.8, linestyle="--")
    axes.locator_params(axis="x", nbins=6)
    axes.locator_params(axis="y", nbins=6, integer=True)
    caption = (
        "At the dashed line a weight is unchanged. The median is "
        f"{significant(found.median_adjustment)}."
    )
    return Figure("weights", "Spread of the calibrated weights", caption, canvas.as_svg(axes))
