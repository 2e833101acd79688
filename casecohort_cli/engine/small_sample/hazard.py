"""The hazard of a corrected fit."""

import numpy as np

from casecohort_cli.engine.arrays import Floats, Influence
from casecohort_cli.engine.hazard import Hazard
from casecohort_cli.engine.risksets import RiskSets, Timeline
from casecohort_cli.engine.small_sample.leverage import Refit
from casecohort_cli.engine.small_sample.own_weight_sets import OwnWeightSets


class CorrectedHazard(Hazard):
    """Each event adds its own weight to its denominator, and each row's influence is inflated.

    It stands at `beta`, the corrected coefficients. `extra` is each row's, as in the refit.
    """

    def __init__(
        self,
        refit: Refit,
        beta: Floats,
        timeline: Timeline,
        efron: bool,
        extra: Floats,
        weighted: bool,
    ) -> None:
        fit = refit.cox.at(beta)
        plain = RiskSets(timeline, fit.sets.present, efron, None if weighted else timeline.event)
        sets = _Denominators(plain, extra, fit.weights)
        super().__init__(fit, timeline, efron, sets, weighted=weighted)
        self._inflation = refit.inflation
        self.unsampled = refit.unsampled

    def influence_at_fixed_beta(self, by_slot: Floats) -> Influence:
        influence = super().influence_at_fixed_beta(by_slot)
        return Influence(influence.weight * self._inflation, influence.direct)


class _Denominators(OwnWeightSets):
    """An event that was not analysed has no risk to add, so it adds that of an average case.

    That average is taken as fixed: it has no part in any row's influence.
    """

    def __init__(self, plain: RiskSets, extra: Floats, weights: Floats) -> None:
        super().__init__(plain, extra)
        unanalysed = ~self.present[self.event_row]
        self._unanalysed = self.tied_mean(unanalysed[None].astype(float))[0]
        share = weights[self.failing] / weights[self.failing].sum()
        self._of_average = share * (1 + extra[self.failing])

    def at_risk(self, values: Floats, exact: bool = False) -> Floats:
        average = values[:, self.failing] @ self._of_average
        return np.asarray(super().at_risk(values, exact) + np.outer(average, self._unanalysed))
