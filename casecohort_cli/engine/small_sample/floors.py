"""Floors under a coefficient's variance.

A sample that happens to lack its rare extreme rows looks more precise than it is, and nothing in
its own influences can show that. But the model says what the cases should hold, and the cases,
who are rich in extreme rows, say what the draw should hold.
"""

import numpy as np

from casecohort_cli.engine.arrays import Floats
from casecohort_cli.engine.small_sample.leverage import Refit

# The cases' word on the draw is noisy, so only this share of it is a floor. Simulation chose it:
# it binds in no regular study, and holds a skewed marker's smallest p values to their level.
_SHARE_OF_DRAW = 0.4


def floor_factors(
    refit: Refit, columns: slice, variance: Floats, cohort_line: Floats, case_weight: float = 1.0
) -> Floats:
    """By how much to scale each coefficient's influence, so that its variance meets both floors.

    Each analysed case stands for `case_weight` cases, so what it lacks is lacking that often.
    """
    in_cohort = np.maximum(refit.cohort_covariance(columns).diagonal() - cohort_line, 0)

    by_chance = refit.unsampled.copy()
    by_chance[refit.cox.sets.event_row] = 0
    seen = refit.influence_parts(columns)[0] ** 2 @ by_chance
    in_draw = np.maximum(_SHARE_OF_DRAW * _draw_by_the_cases(refit, columns) - seen, 0)
    # Strata and calibration remove a share of what is seen, and would of what is lacking.
    left = np.divide(variance - cohort_line, seen, out=np.ones(len(seen)), where=seen > 0)

    lacking = case_weight * in_cohort + np.clip(left, 0, 1) * in_draw
    raised = np.divide(lacking, variance, out=np.zeros(len(variance)), where=variance > 0)
    return np.asarray(np.sqrt(1 + raised))


def _draw_by_the_cases(refit: Refit, columns: slice) -> Floats:
    """The variance that the draw adds, estimated from the cases alone.

    A non-case with cumulative hazard Λ adds (W − 1)·Λ²·shift², where `shift` is what its failing
    would do to the coefficient. People fail in proportion to Λ, and on average halfway through
    it, so a case speaks for (W − 1)·2Λ·shift², Λ being its hazard before it failed.
    """
    cox = refit.cox
    point = cox.point
    cases = cox.sets.event_row
    extra = np.maximum(refit.sets.extra, 0)
    before = point.expected[cases] - (1 + extra) * point.risk[cases] * point.hazard
    shift = refit.as_event[columns] / cox.event_weight
    each = 2 * extra * np.maximum(before, 0) * shift**2
    # Were such a row drawn, the fit would give way to it, by its leverage.
    leverage = each / cox.inverse.diagonal()[columns, None]
    return np.asarray((each / (1 + leverage)) @ cox.event_weight / cox.scale[columns] ** 2)
