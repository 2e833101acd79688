"""Controls grouped by their follow-up, so that a matching stratum has a few thousand groups."""

import numpy as np

from casecohort_cli.engine.arrays import Bools, Floats, Ints
from casecohort_cli.engine.risksets import Timeline

# A large stratum is cut into this many bands by entry, and each band into as many by exit.
_SIDE = 50


def follow_up_cells(timeline: Timeline, alone: Bools) -> tuple[Ints, Ints]:
    """Each row's cell, and each cell's middle row. Cells are in order of that row's start.

    In a stratum of up to 2,500 rows, and for the rows marked `alone`, a cell holds just one
    follow-up. Nothing depends on the order of the rows.
    """
    start = timeline.start
    stop = timeline.stop
    rows_a_cell = np.bincount(timeline.stratum)[timeline.stratum] / _SIDE**2
    band = _numbered(timeline.stratum, _run(start, _SIDE * rows_a_cell))
    near = _numbered(band, _run(_numbered(band, stop), rows_a_cell))
    exact = alone | (rows_a_cell <= 1)
    cell = _numbered(near, np.where(exact, 1 + _numbered(start, stop), 0))
    sizes = np.bincount(cell)
    middle = np.lexsort((stop, start, cell))[np.cumsum(sizes) - sizes + sizes // 2]
    order = np.argsort(start[middle], kind="stable")
    return np.argsort(order)[cell], middle[order]


def _numbered(major: Ints, minor: Ints) -> Ints:
    """The rank of each pair among the distinct pairs."""
    return np.unique(major * (minor.max(initial=0) + 1) + minor, return_inverse=True)[1]


def _run(values: Ints, length: Floats) -> Ints:
    """Cut the sorted values into runs of about this length, keeping equal values together."""
    return np.asarray(np.searchsorted(np.sort(values), values) // length, dtype=np.intp)
