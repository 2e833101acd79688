"""The power of each design for one coefficient, at the hazard ratio that the plan states."""

import math

import numpy as np

from casecohort_cli.engine import planning
from casecohort_cli.engine.arrays import Floats, Ints
from casecohort_cli.engine.power import STEPS, chance_of_no_fit, tilt, wald_power
from casecohort_cli.model.fitted import DesignModel
from casecohort_cli.planning.redraws import Pilot, PlannedDesign
from casecohort_cli.quick_dataclass import dataclass


@dataclass(frozen=True)
class PowerCurve:
    """A coefficient's variance at several of its values, from 0 to beyond the stated one."""

    beta: float
    confidence: float
    whole: Floats  # with everyone measured, (steps,)
    spread: Floats  # S², (steps, strata)
    by_controls: dict[int, Floats]  # what each nested design adds, (steps,)
    no_fit: float

    @classmethod
    def of(cls, pilot: Pilot, model: DesignModel, column: int, hazard_ratio: float) -> "PowerCurve":
        """`model` is the fit of the whole pilot."""
        beta = math.log(hazard_ratio)
        with np.errstate(all="ignore"):
            tilted = [tilt(model.cox, column, step * beta) for step in STEPS.tolist()]
            influence = np.array([one.influence for one in tilted])
            spread = _spread(pilot, influence, None)
            spread *= _left_by_calibration(pilot, model, column)
            by_controls = _added_by_controls(pilot, model, column, influence)
        present = model.sample.present
        at_beta = tilted[STEPS.tolist().index(1.0)]
        return cls(
            beta=beta,
            confidence=pilot.study.spec.confidence,
            whole=np.array([one.variance for one in tilted]),
            spread=spread,
            by_controls=by_controls,
            no_fit=chance_of_no_fit(model.cox.z[column, present], at_beta.events[present]),
        )

    def power(self, cohort: Ints, candidate: PlannedDesign) -> float | None:
        """Of one design, on strata of `cohort` people."""
        if candidate.controls_per_case is not None:
            return self.power_with(self.by_controls[candidate.controls_per_case])
        return self.power_with(planning.added_variance(self.spread, cohort, candidate.sizes))

    def power_with(self, added: Floats) -> float | None:
        """If sampling added this much to the variance at each step. None if that overflows."""
        variances = self.whole + added
        if not ((variances > 0) & (variances < np.inf)).all():
            return None
        return wald_power(self.beta, variances, self.confidence, self.no_fit)


def _spread(pilot: Pilot, influence: Floats, auxiliary: Floats | None) -> Floats:
    return planning.stratum_spread(influence, auxiliary, pilot.certain, pilot.strata.index)


def _added_by_controls(
    pilot: Pilot, model: DesignModel, column: int, tilted: Floats
) -> dict[int, Floats]:
    """Calibration is taken to leave the same share of it as in the pilot."""
    added = pilot.nested.added(tilted, None)
    if model.raking is None:
        return added
    influence = model.influence[column : column + 1]
    before = pilot.nested.added(influence, None)
    after = pilot.nested.added(influence, model.raking.auxiliary)
    return {m: added[m] * np.where(before[m] > 0, after[m] / before[m], 1.0) for m in added}


def _left_by_calibration(pilot: Pilot, model: DesignModel, column: int) -> Floats | float:
    """The share of each stratum's S² that calibration leaves, taken to be as in the pilot."""
    if model.raking is None:
        return 1.0
    influence = model.influence[column : column + 1]
    before = _spread(pilot, influence, None)
    after = _spread(pilot, influence, model.raking.auxiliary)
    return np.where(before > 0, after / before, 1.0)
