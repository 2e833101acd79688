"""Rubin's rules: the analyses of M imputations as one. Imputations run along the first axis.

    within   the mean of their variances
    between  (1 + 1/M) times the variance among their estimates
    total    within + between

The share of the total that is `between` is what the missing values cost. It sets the degrees of
freedom, as `between` rests on only M numbers.
"""

import numpy as np

from casecohort_cli.engine.arrays import Floats
from casecohort_cli.engine.inference import wald_statistic
from casecohort_cli.quick_dataclass import dataclass

# A share of the variance below this is rounding: the imputations agree.
_NOTHING = 1e-14


@dataclass(frozen=True)
class Combined:
    """k estimates pooled over imputations. Each array is (k,)."""

    estimate: Floats
    within: Floats
    between: Floats
    df: Floats  # infinite where the imputations agree and their own analyses use the normal

    @property
    def imputed_share(self) -> Floats:
        """The share of the total variance that lies between imputations."""
        return _share(self.between, self.within)


def combine(estimates: Floats, variances: Floats, complete_df: Floats | None = None) -> Combined:
    """Pool (M, k) estimates. With each one's `complete_df`, (k,), by Barnard and Rubin's rule."""
    count = len(estimates)
    within = variances.mean(axis=0)
    between = (1 + 1 / count) * estimates.var(axis=0, ddof=1)
    share = _share(between, within)
    with np.errstate(divide="ignore"):
        df = (count - 1) / share**2
    if complete_df is not None:
        df = _with_complete_df(df, share, complete_df)
    return Combined(estimates.mean(axis=0), within, between, df)


def between_covariance(estimates: Floats) -> Floats:
    """`between` as a (k, k) matrix."""
    count = len(estimates)
    centred = estimates - estimates.mean(axis=0)
    return np.asarray((1 + 1 / count) * centred.T @ centred / (count - 1))


def joint_test(
    estimates: Floats, covariances: Floats, complete_df: float | None = None
) -> tuple[float, float] | None:
    """The Wald statistic that k estimates are all zero, and the denominator's df for its F.

    This is Li, Raghunathan and Rubin's D1, times k. A few imputations cannot estimate a k × k
    `between`, so it is taken to be `within` times one number, the mean `increase`. For one
    estimate the test is that of `combine`. None if `within` is singular.
    """
    count, k = estimates.shape
    within = covariances.mean(axis=0)
    statistic = wald_statistic(estimates.mean(axis=0), within)
    if statistic is None:
        return None
    increase = float(np.trace(np.linalg.solve(within, between_covariance(estimates)))) / k
    share = increase / (1 + increase)
    spare = k * (count - 1)
    if share < _NOTHING:
        df = np.inf
    elif k > 1 and spare > 4:
        df = 4 + (spare - 4) * (1 + (1 - 2 / spare) / increase) ** 2
    else:
        df = spare * (1 + 1 / k) / 2 / share**2
    if complete_df is not None:
        df = float(_with_complete_df(np.array(df), np.array(share), np.array(complete_df)))
    return statistic / (1 + increase), df


def _share(between: Floats, within: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        share = between / (within + between)
    return np.where((between == 0) | (share < _NOTHING), 0.0, share)


def _with_complete_df(df: Floats, share: Floats, complete_df: Floats) -> Floats:
    """Barnard and Rubin: never more than the observed data alone could give."""
    observed = (complete_df + 1) / (complete_df + 3) * complete_df * (1 - share)
    return np.asarray(1 / (1 / df + 1 / observed))
