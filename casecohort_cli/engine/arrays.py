"""Array types, and the linear algebra that several steps share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from casecohort_cli.quick_dataclass import dataclass

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]

# A column is redundant when earlier ones leave less than this share of its sum of squares.
REDUNDANT = 1e-11


@dataclass(frozen=True)
class Influence:
    """All that the variance needs to know of k estimates. Both arrays are (k, rows)."""

    weight: Floats  # u: the derivative by each row's log weight
    direct: Floats  # what a row adds by being counted as an event

    @classmethod
    def of_weights(cls, weight: Floats) -> "Influence":
        """Of estimates that count no events of their own, as β does not."""
        return cls(weight, np.zeros(weight.shape))

    def times(self, slope: float) -> "Influence":
        """Of a function of the estimates, whose derivative is `slope`."""
        return Influence(self.weight * slope, self.direct * slope)


def distinct(values: NDArray[Any]) -> NDArray[Any]:
    """As `np.unique`, whose plainest form imports `numpy.ma`: 3% of a small fit's time."""
    return np.unique(values, return_counts=True)[0]


def median(values: Floats) -> float:
    """As `np.median`, which imports `numpy.ma` too, for values that are all finite."""
    middle = [(len(values) - 1) // 2, len(values) // 2]
    return float(np.partition(values, middle)[middle].mean())


def group_sums(group: Ints, values: Floats, size: int) -> Floats:
    """Sum (k, rows) values by each row's group, to (k, size)."""
    if size == 1:
        return np.asarray(values.sum(axis=1, keepdims=True, dtype=float))
    sums = np.zeros((len(values), size))
    # With floats, `add.at` beats `bincount` on a scan's sizes, and adds in the same order.
    for totals, column in zip(sums, values.astype(float, copy=False), strict=True):
        np.add.at(totals, group, column)
    return sums


def independent_columns(gram: Floats, sizes: Floats | None = None) -> Bools:
    """Which columns of a Gram matrix are no combination of earlier ones (a skipping Cholesky)."""
    floor = REDUNDANT * (np.diag(gram) if sizes is None else sizes)
    factor = np.zeros(gram.shape)
    keep = np.zeros(len(gram), dtype=bool)
    for j in range(len(gram)):
        rest = gram[j:, j] - factor[j:, :j] @ factor[j, :j]
        if rest[0] > floor[j]:
            keep[j] = True
            factor[j:, j] = rest / np.sqrt(rest[0])
    return keep


def standardise(columns: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """The columns at weighted mean 0 and SD 1, with their centres and scales.

    A column that is constant, up to rounding, where the weights are positive becomes 0.
    """
    share = weights / weights.sum()
    centre = columns @ share
    centred = columns - centre[:, None]
    scale = np.sqrt((centred * centred) @ share)
    constant = scale <= 1e-12 * np.abs(centre)
    scale[constant] = 1.0
    centred[constant] = 0.0
    centred /= scale[:, None]
    return centred, centre, scale
