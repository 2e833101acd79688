"""Means, spreads and quantiles of weighted values. With weights of 1 they are the usual ones."""

import math
from collections.abc import Sequence

import numpy as np

from casecohort_cli.engine.arrays import Floats

# Running sums of weights this close, relative to their total, are equal.
_ROUNDING = 1e-12


def mean_and_sd(values: Floats, weights: Floats) -> tuple[float, float]:
    """A weight counts as so many people. One value has no SD, which is then NaN."""
    mean = float(np.average(values, weights=weights))
    people = weights.sum()
    if len(values) < 2 or people <= 1:
        return mean, math.nan
    return mean, math.sqrt(weights @ (values - mean) ** 2 / (people - 1))


def skewness(values: Floats, weights: Floats) -> float:
    """The third standardised moment, or 0 for a constant."""
    centred = values - np.average(values, weights=weights)
    spread = math.sqrt(np.average(centred**2, weights=weights))
    return float(np.average((centred / spread) ** 3, weights=weights)) if spread else 0.0


def quantiles(values: Floats, weights: Floats, shares: Sequence[float]) -> list[float]:
    """Where the running weight passes each share; midway, if it lands on it between two values.

    With equal weights this is the usual median, and type 2 of R's `quantile`.
    """
    order = np.argsort(values)
    running = np.cumsum(weights[order]) / weights.sum()
    reaches = np.searchsorted(running, np.array(shares) - _ROUNDING)
    passes = np.searchsorted(running, np.array(shares) + _ROUNDING)
    found: list[float] = ((values[order[reaches]] + values[order[passes]]) / 2).tolist()
    return found
