"""Power at a stated hazard ratio, from a pilot cohort that may have quite another.

A coefficient's standard error depends on its value: a protective exposure leaves few exposed
cases. So the pilot's cases are shared out again, in expectation, as other values would share them.
"""

from statistics import NormalDist

import numpy as np

from casecohort_cli.engine.arrays import Floats
from casecohort_cli.engine.cox import CoxFit
from casecohort_cli.engine.inference import critical_value
from casecohort_cli.quick_dataclass import dataclass

# The values at which the variance is worked out, as multiples of the stated coefficient.
STEPS = np.array([0.0, 0.5, 1.0, 1.6, 2.5])
_FINE_STEPS = np.linspace(0.0, 10.0, 2001)
_MOST_LOG_RISK = 30.0


@dataclass(frozen=True)
class Tilted:
    """The pilot as it would be, were one coefficient different and the cases as many."""

    variance: float  # of that coefficient, with everyone measured
    influence: Floats  # of each row, were it a non-case, (rows,)
    events: Floats  # each row's expected share of the cases


def tilt(fit: CoxFit, column: int, beta: float) -> Tilted:
    """Move one coefficient of an unweighted fit to `beta`.

    A row's cumulative hazard goes from `before` to `after`. Those at high risk leave early, so its
    expected events grow only as its chance of an event does, by (1 − e^−after)/(1 − e^−before).
    """
    sets = fit.sets
    z = fit.z
    before = np.maximum(fit.point.expected, 1e-300)
    shift = (beta - fit.beta[column]) * fit.scale[column] * z[column]
    relative = np.exp(np.clip(shift, -_MOST_LOG_RISK, _MOST_LOG_RISK))
    after = _keeping_the_cases(before, relative)
    risk = fit.point.risk * np.expm1(-after) / np.expm1(-before)

    sums = sets.at_risk(np.vstack([risk, risk * z]), exact=True)
    hazard = 1 / sums[0]
    mean = sums[1:] * hazard
    exposure = sets.over_follow_up(hazard[None], exact=True)[0]
    events = risk * exposure
    information = (z * events) @ z.T - mean @ mean.T
    project = np.linalg.pinv(information, hermitian=True)[column] / fit.scale[column]

    # A non-case is at risk throughout, so its influence is `after` times its mean distance from
    # the risk sets' mean. The factor `stays` allows for the change in who is a non-case.
    mean_over_time = sets.over_follow_up((hazard * (project @ mean))[None], exact=True)[0]
    distance = mean_over_time / np.maximum(exposure, 1e-300) - project @ z
    stays = np.exp((before - after) / 2)
    influence = np.where(sets.present, after * distance * stays, 0.0)
    return Tilted(float(project[column] / fit.scale[column]), influence, events)


def _keeping_the_cases(before: Floats, relative: Floats) -> Floats:
    """c·before·relative, with the c at which as many events are expected as before."""
    follow_up = before / -np.expm1(-before)
    cases = before.sum()
    hazard = before * relative
    # The expected events are concave in c, so Newton's steps rise to the root from below.
    c = cases / (follow_up @ hazard)
    for _ in range(200):
        survival = np.exp(-c * hazard)
        shortfall = cases - follow_up @ (1 - survival)
        if shortfall < 1e-6 * cases:
            break
        c += shortfall / (follow_up @ (hazard * survival))
    return np.asarray(np.maximum(c * hazard, 1e-300))


def chance_of_no_fit(values: Floats, events: Floats) -> float:
    """For a column of two values: that one of them has no case, and so there is no estimate."""
    high = values == values.max()
    if not (high | (values == values.min())).all():
        return 0.0
    return float(np.exp(-events[high].sum()) + np.exp(-events[~high].sum()))


def wald_power(beta: float, variances: Floats, confidence: float, no_fit: float = 0.0) -> float:
    """Of the two-sided Wald test, given the variance at each of `STEPS` times the true `beta`.

    An estimate b is judged by its own standard error, so the test rejects beyond the `threshold`
    at which b = z·se(b). Estimates are nearly normal on the scale ∫ db/se(b), on which `distance`
    is measured. With a constant variance this is the usual Φ(β/se − z) + Φ(−β/se − z).
    """
    z = critical_value(confidence)
    values = abs(beta) * _FINE_STEPS
    se = np.exp(np.interp(_FINE_STEPS, STEPS, np.log(variances)) / 2)
    distance = np.concatenate([[0.0], np.cumsum(np.diff(values) * 2 / (se[1:] + se[:-1]))])
    truth = float(np.interp(1.0, _FINE_STEPS, distance))
    statistic = np.maximum.accumulate(values / se)
    threshold = float(np.interp(z, statistic, distance))
    if statistic[-1] < z:
        # Past the last step the standard error is taken as constant.
        threshold = float(distance[-1] + z - values[-1] / se[-1])
    normal = NormalDist()
    # A study with no case at one level would have been among those that reject.
    toward = max(normal.cdf(truth - threshold) - no_fit, 0.0)
    return toward + normal.cdf(-truth - z)
