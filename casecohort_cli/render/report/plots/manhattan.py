"""A scan's p values along the genome."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Drawing

from casecohort_cli.errors import counted
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.render.report.document import Figure
from casecohort_cli.render.report.plots import canvas
from casecohort_cli.render.report.plots.labels import width_of, wrapped
from casecohort_cli.render.report.plots.marker_points import (
    Bools,
    Floats,
    Points,
    name_hits,
    scatter,
)

if TYPE_CHECKING:
    import polars as pl

# Between two chromosomes, as a share of the whole axis.
_GAP = 0.004


@dataclass(frozen=True)
class _Genome:
    """The chromosomes end to end, on an axis from 0 to 1."""

    x: Floats  # of each point
    pale: Bools  # the points of every second chromosome
    middles: dict[str, float]


def manhattan(ranked: "pl.DataFrame", key: str) -> Iterator[Figure]:
    """Nothing, if no marker has a position."""
    if not {"chromosome", "position"} <= set(ranked.columns):
        return
    placed = ranked.drop_nulls(["chromosome", "position"])
    if placed.is_empty():
        return
    points = Points.of(placed)
    genome = _lay_out(placed)
    drawings = []
    for width in (canvas.FULL, canvas.HALF):
        axes = _axes(genome, points, width)
        remark = scatter(axes, genome.x, points, pale=genome.pale)
        name_hits(axes, genome.x, points)
        drawings.append(canvas.as_svg(axes))
    unplaced = ranked["marker"].n_unique() - placed["marker"].n_unique()
    if unplaced:
        remark += f" It leaves out {counted(unplaced, 'marker')} with no position."
    yield Figure("manhattan", "Manhattan plot", key + remark, *drawings)


def _lay_out(placed: "pl.DataFrame") -> _Genome:
    position = placed["position"].to_numpy().astype(float)
    names = sorted(placed["chromosome"].unique(), key=_in_order)
    number = placed["chromosome"].replace_strict(names, range(len(names))).to_numpy()
    first = np.full(len(names), np.inf)
    last = np.full(len(names), -np.inf)
    np.minimum.at(first, number, position)
    np.maximum.at(last, number, position)
    length = last - first + 1
    room = length + _GAP * length.sum()
    middle = np.cumsum(room) - room / 2
    x = middle[number] + position - (first + last)[number] / 2
    middles = dict(zip(names, (middle / room.sum()).tolist(), strict=True))
    return _Genome(x / room.sum(), number % 2 == 1, middles)


def _in_order(chromosome: str) -> tuple[float, bool, str]:
    """The numbered ones, then X and Y, then any others."""
    name = chromosome.upper().removeprefix("CHR")
    return int(name) if name.isdecimal() else np.inf, name not in ("X", "Y"), chromosome


def _axes(genome: _Genome, points: Points, width: float) -> Axes:
    """A chromosome's name is left out where it would run into the one before."""
    axes = canvas.panel("Chromosome", "−log₁₀ p")
    assert isinstance(axes.figure, Drawing)
    axes.figure.set_figwidth(width / 72)
    axes.set(xlim=(-0.01, 1.01), ylim=(0, 1.08 * points.top))
    ticks = {}
    free_from = -np.inf
    for name, middle in genome.middles.items():
        (label,) = wrapped(name, 60, 1)
        half = (width_of(label) + 2) / 2 / (0.8 * width)
        if middle - half >= free_from:
            ticks[middle] = label
            free_from = middle + half
    axes.set_xticks(list(ticks), list(ticks.values()))
    return axes
