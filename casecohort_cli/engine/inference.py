"""Intervals and tests, on the normal or on Student's t, and the false discovery rate.

Only the t and F tails need scipy, which is imported when they are asked for.
"""

import math
from statistics import NormalDist

import numpy as np

from casecohort_cli.engine.arrays import Floats


def critical_value(confidence: float) -> float:
    """Two-sided, of the normal."""
    return NormalDist().inv_cdf(0.5 + confidence / 2)


def normal_p_value(z: float) -> float:
    """Two-sided."""
    return math.erfc(abs(z) / math.sqrt(2))


def t_critical_value(confidence: float, df: Floats) -> Floats:
    """Two-sided."""
    from scipy.special import stdtrit

    return np.asarray(stdtrit(df, 0.5 + confidence / 2))


def rough_t_critical_value(confidence: float, df: Floats) -> Floats:
    """By Fisher's series in 1/df, without scipy. At 95% it is within 1% from 2 degrees up."""
    z = critical_value(confidence)
    terms = [
        (z**3 + z) / 4,
        (5 * z**5 + 16 * z**3 + 3 * z) / 96,
        (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
        (79 * z**9 + 776 * z**7 + 1482 * z**5 - 1920 * z**3 - 945 * z) / 92160,
    ]
    return np.asarray(z + sum(term / df**power for power, term in enumerate(terms, 1)))


def t_p_value(t: Floats, df: Floats) -> Floats:
    """Two-sided."""
    from scipy.special import stdtr

    return np.asarray(2 * stdtr(df, -np.abs(t)))


def f_p_value(statistic: float, columns: int, df: float) -> float:
    """Of a Wald statistic for several columns, whose covariance has `df` degrees of freedom."""
    from scipy.special import fdtrc

    return float(fdtrc(columns, df, max(statistic, 0) / columns))


def degrees_of_freedom(squares: Floats, fourth_powers: Floats) -> Floats:
    """How many rows carry a variance, from the sums of their influences' powers.

    It is k if k rows have equal influences and the rest have none. It is at least 1.
    """
    ratio = np.divide(
        squares**2, fourth_powers, out=np.ones(squares.shape), where=fourth_powers > 0
    )
    return np.asarray(np.maximum(ratio, 1))


def unevenness(squares: Floats, cubes: Floats, fourth_powers: Floats) -> Floats:
    """What the jumps of a hazard add to the fourth powers: nothing, if they are all of one size.

    The arguments are sums of the sizes' powers. A count's variance follows from the count, so a few
    equal jumps need no t.
    """
    even = np.divide(cubes**2, squares, out=np.zeros(squares.shape), where=squares > 0)
    return np.asarray(np.maximum(fourth_powers - even, 0))


def pooled_degrees_of_freedom(variances: Floats, df: Floats) -> Floats:
    """Of a sum of parts that the same rows may carry: the harmonic mean, weighted by variance.

    The parts run along the first axis.
    """
    total = variances.sum(axis=0)
    inverse = (variances / df).sum(axis=0)
    return np.asarray(np.divide(total, inverse, out=np.ones(np.shape(total)), where=inverse > 0))


def df_of_contrasts(contrasts: Floats, covariance: Floats, df: Floats) -> Floats:
    """Of (p, k) contrasts of p coefficients that have this covariance and these `df`."""
    return pooled_degrees_of_freedom(contrasts**2 * covariance.diagonal()[:, None], df[:, None])


def df_of_sum(
    own_variance: Floats, own_df: Floats, contrasts: Floats, covariance: Floats, df: Floats
) -> Floats:
    """Of k estimates, each a part of its own plus a contrast of the coefficients."""
    of_contrasts = np.abs((contrasts * (covariance @ contrasts)).sum(axis=0))
    parts = np.array([np.abs(own_variance), of_contrasts])
    return pooled_degrees_of_freedom(
        parts, np.array([own_df, df_of_contrasts(contrasts, covariance, df)])
    )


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


def benjamini_hochberg(p_values: Floats) -> Floats:
    """The q value of each p value."""
    order = np.argsort(p_values)
    scaled = p_values[order] * len(order) / np.arange(1, len(order) + 1)
    q_values = np.empty(len(order))
    q_values[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return q_values
