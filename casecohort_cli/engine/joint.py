"""Estimates from several fits to one sample: their joint covariance, and a test of equality."""

from collections.abc import Sequence

import numpy as np

from casecohort_cli.engine.arrays import Floats, Influence, Ints
from casecohort_cli.engine.raking import Raking
from casecohort_cli.engine.variance import DesignVariance
from casecohort_cli.quick_dataclass import dataclass


@dataclass(frozen=True)
class SplitInfluence:
    """The influence of one fit's coefficients, once its own calibration is taken out of it."""

    rest: Floats  # u − w* A B, (k, rows of phase two)
    explained: Floats | None  # A B, (k, cohort); None without calibration

    @classmethod
    def of(
        cls, influence: Floats, raking: Raking | None, variance: DesignVariance
    ) -> "SplitInfluence":
        """`variance` is the fit's own, made with `raking`."""
        if raking is None:
            return cls(influence, None)
        rest = variance.after_calibration(influence)
        raked = raking.auxiliary * raking.weights
        slopes = np.linalg.lstsq(raked.T, (influence - rest).T, rcond=None)[0].T
        return cls(rest, slopes @ raking.whiten @ raking.of_cohort)


def joint_covariance(
    fits: Sequence[SplitInfluence], uncalibrated: DesignVariance, rows: Ints
) -> Floats:
    """Of every fit's coefficients, end to end. `rows` are phase two's places in the cohort.

    Each fit may have raked to auxiliary variables of its own, so no one `DesignVariance` holds
    them all. But what calibration explains is an influence of phase one, as `direct` is, and
    outside phase two it adds only its sum of squares.
    """
    rest = np.vstack([fit.rest for fit in fits])
    parts = [fit.explained for fit in fits if fit.explained is not None]
    if not parts:
        return uncalibrated.covariance(Influence.of_weights(rest))["variance"]
    explained = np.vstack(parts)
    inside = uncalibrated.covariance(Influence(rest, explained[:, rows]))["variance"]
    explained[:, rows] = 0
    size = explained.shape[1]
    return np.asarray(inside + size / max(size - 1, 1) * explained @ explained.T)


def welch_adjustment(contrasts: Floats, covariance: Floats, df: Floats) -> tuple[float, float]:
    """For a Wald test over groups that each estimate their own variance, on `df` of their own.

    Returns the factor by which to inflate the covariance, and the degrees of freedom of the F.
    This is Johansen's form of Welch's test; for two groups it is Satterthwaite's t. The groups
    have equally many estimates, and lie end to end.
    """
    tested = len(contrasts)
    precision = contrasts.T @ np.linalg.pinv(contrasts @ covariance @ contrasts.T) @ contrasts
    # Each group's block of this says how much of the test leans on that group's variance.
    leaning = precision @ covariance
    width = len(covariance) // len(df)
    noise = 0.0
    for group, own_df in enumerate(df):
        own = slice(group * width, (group + 1) * width)
        block = leaning[own, own]
        noise += (np.trace(block @ block) + np.trace(block) ** 2) / (2 * own_df)
    inflation = 1 + (2 - 6 / (tested + 2)) * noise / tested
    return float(inflation), float(tested * (tested + 2) / (3 * noise))
