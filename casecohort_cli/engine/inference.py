"""Wald intervals and tests, and the false discovery rate."""

import math
from statistics import NormalDist

import numpy as np

from casecohort_cli.engine.arrays import Floats


def critical_value(confidence: float) -> float:
    return NormalDist().inv_cdf(0.5 + confidence / 2)


def normal_p_value(z: float) -> float:
    """Two-sided."""
    return math.erfc(abs(z) / math.sqrt(2))


def chi_square_p_value(statistic: float, df: int) -> float:
    """The upper tail by its finite series, which spares every fit the import of scipy."""
    half = statistic / 2
    if not half > 0:
        return 1.0
    powers = [df / 2 - 1 - step for step in range(df // 2)]
    series = sum(math.exp(k * math.log(half) - half - math.lgamma(k + 1)) for k in powers)
    return min(1.0, series + (math.erfc(math.sqrt(half)) if df % 2 else 0.0))


def wald_statistic(estimate: Floats, covariance: Floats) -> float | None:
    """θ'V⁻¹θ, or None if V is singular."""
    if not (covariance.diagonal() > 0).all():
        return None
    size = np.sqrt(covariance.diagonal())
    values, vectors = np.linalg.eigh(covariance / np.outer(size, size))
    if values[0] < 1e-13:
        return None
    return float(((vectors.T @ (estimate / size)) ** 2 / values).sum())


def log_interval(estimate: Floats, se: Floats, z: float) -> tuple[Floats, Floats]:
    """For a cumulative hazard: symmetric on the log scale."""
    with np.errstate(all="ignore"):
        spread = np.exp(z * se / estimate)
        return estimate / spread, estimate * spread


def power(effect: float, se: float, confidence: float) -> float:
    """Of the two-sided Wald test."""
    z, normal = critical_value(confidence), NormalDist()
    return normal.cdf(abs(effect) / se - z) + normal.cdf(-abs(effect) / se - z)


def benjamini_hochberg(p_values: Floats) -> Floats:
    order = np.argsort(p_values)
    scaled = p_values[order] * len(order) / np.arange(1, len(order) + 1)
    q_values = np.empty(len(order))
    q_values[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return q_values
