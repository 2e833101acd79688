"""A scan's p values as points: very many of them in a small file, and names for the top hits."""

from collections.abc import Sequence
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox
from numpy.typing import NDArray

from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.render.report.plots.canvas import ACCENT
from casecohort_cli.render.report.plots.labels import LEADING, SIZE, width_of, wrapped
from casecohort_cli.render.scan_sections import DISCOVERY, TOP_HITS

if TYPE_CHECKING:
    import polars as pl

Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]

GREY = "#9aa4b0"
_SMALLEST_P = 1e-300
_USUAL_CEILING = 50
# In points: what the axes' labels take of a drawing, near enough to keep names apart.
_MARGINS = 42, 35
# Points in one cell of a grid this fine overlap, so only one of them is drawn.
_CELL = 1.9
_SMALL = 0.85
# Ties a name to its point when the two are not level.
_LEADER = {"arrowstyle": "-", "linewidth": 0.5, "shrinkA": 0, "shrinkB": 0, "patchA": None}


@dataclass(frozen=True)
class Points:
    """From the smallest p to the largest."""

    strength: Floats  # −log10 p
    found: Bools  # q is below the threshold
    names: Sequence[str]  # of the top hits

    @classmethod
    def of(cls, ranked: "pl.DataFrame") -> "Points":
        """From the rows that `ranked_hits` gives."""
        return cls(
            -np.log10(np.maximum(ranked["checked_p_value"].to_numpy(), _SMALLEST_P)),
            (ranked["q_value"] < DISCOVERY).fill_null(False).to_numpy(),
            ranked["marker"].head(TOP_HITS).to_list(),
        )

    @property
    def top(self) -> float:
        """Of the scale. A few overwhelming hits must not flatten the rest."""
        ceiling = max(_USUAL_CEILING, 2 * float(self.strength[:5][-1]))
        return max(min(float(self.strength[0]), ceiling), 1)


def scatter(
    axes: Axes, x: Floats, points: Points, beyond: Bools | None = None, pale: Bools | None = None
) -> str:
    """Returns a remark for the caption, if some point is off the scale, or `beyond` it in x."""
    y = np.minimum(points.strength, points.top)
    off_scale = (points.strength > points.top) | (points.strength >= -np.log10(_SMALLEST_P))
    if beyond is not None:
        off_scale |= beyond
    if pale is None:
        pale = np.zeros(len(x), dtype=bool)
    kinds = (
        (~points.found & pale, "#c6ccd4", 2.8),
        (~points.found & ~pale, GREY, 2.8),
        (points.found, ACCENT, 4.2),
    )
    for own, colour, size in kinds:
        inside = own & ~off_scale
        if inside.any():
            _dots(axes, _thinned(axes, x[inside], y[inside]), colour, size)
        if (own & off_scale).any():
            edge = _thinned(axes, x[own & off_scale], y[own & off_scale])
            axes.plot(*edge.T, "^", color=colour, markersize=size + 0.5, clip_on=False)
    return " Triangles lie beyond the scale." if off_scale.any() else ""


def name_hits(axes: Axes, x: Floats, points: Points) -> None:
    """A name goes beside its point, if it would cover no other name or top hit."""
    y = np.minimum(points.strength, points.top)
    places = _in_points(axes, x[: 3 * TOP_HITS], y[: 3 * TOP_HITS])
    taken = [Bbox.from_bounds(across - 2, up - 2, 4, 4) for across, up in places]
    height = LEADING * _SMALL
    for place, name in enumerate(points.names[: int(points.found.sum()) or 3]):
        (label,) = wrapped(name, 90, 1)
        across, up = places[place]
        width = width_of(label) * _SMALL
        for rise, side in product((0, 7, -7), (1, -1)):
            left = across + 4 if side > 0 else across - 4 - width
            box = Bbox.from_bounds(left, up + rise - height / 2, width, height)
            fits = 0 <= left <= _area(axes)[0] - width and box.y0 > 0
            if fits and not box.count_overlaps(taken):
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


def _area(axes: Axes) -> Floats:
    """The width and height of the plotting area, in points."""
    return np.asarray(np.array(axes.figure.bbox.size) * 72 / axes.figure.dpi - _MARGINS)


def _in_points(axes: Axes, x: Floats, y: Floats) -> Floats:
    return np.asarray(axes.transLimits.transform(np.column_stack([x, y])) * _area(axes))


def _thinned(axes: Axes, x: Floats, y: Floats) -> Floats:
    _, first = np.unique(np.floor(_in_points(axes, x, y) / _CELL), axis=0, return_index=True)
    return np.column_stack([x[first], y[first]])


def _dots(axes: Axes, places: Floats, colour: str, size: float) -> None:
    """One path of tiny strokes with round ends takes a quarter of the bytes that markers do."""
    step = np.ptp(axes.get_xlim()) * 2e-4, 0
    path = np.stack([places, places + step, places * np.nan], axis=1).reshape(-1, 2)
    # In a bitmap, snapping to pixels would shrink each stroke to nothing.
    axes.plot(*path.T, color=colour, lw=size, solid_capstyle="round", clip_on=False, snap=False)
