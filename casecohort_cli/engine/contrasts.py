"""Two estimates from one sample, set against each other."""

import math

from casecohort_cli.engine.arrays import Influence

Estimated = tuple[float, Influence]


def difference(first: Estimated, second: Estimated) -> Estimated:
    """The first less the second."""
    return first[0] - second[0], _less(first[1], second[1])


def ratio(first: Estimated, second: Estimated) -> Estimated:
    """The first over the second, or NaN if that is zero."""
    inverse = 1 / second[0] if second[0] else math.nan
    value = first[0] * inverse
    return value, _less(first[1], second[1].times(value)).times(inverse)


def _less(first: Influence, second: Influence) -> Influence:
    return Influence(first.weight - second.weight, first.direct - second.direct)
