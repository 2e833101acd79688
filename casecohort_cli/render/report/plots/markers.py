"""The volcano and QQ plots of a scan."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox
from numpy.typing import NDArray

from casecohort_cli.render.report.document import Figure
from casecohort_cli.render.report.plots import canvas
from casecohort_cli.render.report.plots.canvas import ACCENT, SOFT
from casecohort_cli.render.report.plots.labels import LEADING, SIZE, width_of, wrapped
from casecohort_cli.render.report.plots.ratio_axis import ratio_axis
from casecohort_cli.render.scan_sections import DISCOVERY, TOP_HITS

if TYPE_CHECKING:
    import polars as pl

Floats = NDArray[np.float64]

_SMALLEST_P, _USUAL_CEILING = 1e-300, 50
# Points in one cell of this grid overlap, so only one of them is drawn.
_CELLS = 110, 80
# The plotting area in points, near enough to keep labels apart.
_AREA = 210, 150
_SMALL = 0.85
# Ties a name to its point when the two are not level.
_LEADER = {"arrowstyle": "-", "linewidth": 0.5, "shrinkA": 0, "shrinkB": 0, "patchA": None}


@dataclass(frozen=True)
class _Points:
    """From the smallest p to the largest."""

    estimate: Floats
    strength: Floats  # −log10 p
    found: NDArray[np.bool_]  # q is below the threshold
    names: Sequence[str]  # of the top hits

    @property
    def ceiling(self) -> float:
        """A few overwhelming hits must not flatten the rest."""
        return max(_USUAL_CEILING, 2 * float(self.strength[:5][-1]))

    @property
    def top(self) -> float:
        return max(min(float(self.strength[0]), self.ceiling), 1)


def marker_figures(rows: "pl.DataFrame") -> list[Figure]:
    fitted = rows.drop_nulls(["p_value", "estimate"]).sort("p_value", maintain_order=True)
    if fitted.is_empty():
        return []
    one_each = fitted["marker"].n_unique() == fitted.height
    points = _Points(
        fitted["estimate"].to_numpy(),
        -np.log10(np.maximum(fitted["p_value"].to_numpy(), _SMALLEST_P)),
        (fitted["q_value"] < DISCOVERY).fill_null(False).to_numpy(),
        fitted["marker"].head(TOP_HITS).to_list(),
    )
    key = f"Each point is a {'marker' if one_each else 'coefficient'}."
    if fitted["q_value"].count():
        key += f" Large dark points have q below {DISCOVERY}."
    return [_volcano(points, key), _qq(points)]


def _volcano(points: _Points, key: str) -> Figure:
    scale = ratio_axis(points.estimate.tolist())
    axes = canvas.panel("Hazard ratio (log scale)", "−log₁₀ p")
    ticks = scale.ticks(7)
    axes.set_xticks(list(ticks), list(ticks.values()))
    axes.set(xlim=(scale.low, scale.high), ylim=(0, 1.08 * points.top))
    axes.axvline(0, color=SOFT, linewidth=0.6, zorder=1)
    x = np.clip(points.estimate, scale.low, scale.high)
    key += _scatter(axes, x, points, beyond=x != points.estimate)
    _name_hits(axes, x, points, int(points.found.sum()) or 3)
    return Figure("volcano", "Volcano plot", key, canvas.as_svg(axes))


def _qq(points: _Points) -> Figure:
    count = len(points.strength)
    expected = -np.log10((np.arange(count) + 0.5) / count)
    axes = canvas.panel("Expected −log₁₀ p", "Observed −log₁₀ p")
    end = 1.05 * float(expected[0])
    axes.set(xlim=(0, end), ylim=(0, max(1.08 * points.top, end)))
    axes.plot([0, end], [0, end], color=canvas.INK, linewidth=0.7, linestyle="--", zorder=4)
    caption = "If no marker had an effect, the points would follow the dashed line."
    caption += _scatter(axes, expected, points, beyond=np.zeros(count, dtype=bool))
    return Figure("qq", "QQ plot of the p values", caption, canvas.as_svg(axes))


def _scatter(axes: Axes, x: Floats, points: _Points, beyond: NDArray[np.bool_]) -> str:
    """Returns a remark for the caption, if some point is off the scale."""
    y = np.minimum(points.strength, points.top)
    beyond = beyond | (points.strength > points.top) | (points.strength >= -np.log10(_SMALLEST_P))
    for found, colour, size in ((False, "#9aa4b0", 2.8), (True, ACCENT, 4.2)):
        own = points.found == found
        _dots(axes, _thinned(axes, x[own & ~beyond], y[own & ~beyond]), colour, size)
        if (own & beyond).any():
            edge = _thinned(axes, x[own & beyond], y[own & beyond])
            axes.plot(*edge.T, "^", color=colour, markersize=size + 0.5, clip_on=False)
    return " Triangles lie beyond the scale." * bool(beyond.any())


def _shares(axes: Axes, x: Floats, y: Floats) -> Floats:
    return np.asarray(axes.transLimits.transform(np.column_stack([x, y])))


def _thinned(axes: Axes, x: Floats, y: Floats) -> Floats:
    _, first = np.unique(np.floor(_shares(axes, x, y) * _CELLS), axis=0, return_index=True)
    return np.column_stack([x[first], y[first]])


def _dots(axes: Axes, places: Floats, colour: str, size: float) -> None:
    """One path of tiny strokes with round ends takes a quarter of the bytes that markers do."""
    step = np.ptp(axes.get_xlim()) * 2e-4, 0
    path = np.stack([places, places + step, places * np.nan], axis=1).reshape(-1, 2)
    axes.plot(*path.T, color=colour, linewidth=size, solid_capstyle="round", clip_on=False)


def _name_hits(axes: Axes, x: Floats, points: _Points, count: int) -> None:
    """A name goes beside its point, if it would cover no other name or top hit."""
    y = np.minimum(points.strength, points.top)
    places = _shares(axes, x[: 3 * TOP_HITS], y[: 3 * TOP_HITS]) * _AREA
    taken = [Bbox.from_bounds(across - 2, up - 2, 4, 4) for across, up in places]
    for place, name in enumerate(points.names[:count]):
        (label,), (across, up) = wrapped(name, 90, 1), places[place]
        width, height = width_of(label) * _SMALL, LEADING * _SMALL
        for rise, side in product((0, 7, -7), (1, -1)):
            left = across + 4 if side > 0 else across - 4 - width
            box = Bbox.from_bounds(left, up + rise - height / 2, width, height)
            if 0 <= left <= _AREA[0] - width and box.y0 > 0 and not box.count_overlaps(taken):
                taken.append(box)
                axes.annotate(
                    label,
                    (x[place], y[place]),
                    (4 * side, rise - 2.3),
                    textcoords="offset points",
                    ha="left" if side > 0 else "right",
                    size=SIZE * _SMALL,
                    in_layout=False,
                    arrowprops={**_LEADER, "relpos": (side < 0, 0.5)} if rise else None,
                )
                break
