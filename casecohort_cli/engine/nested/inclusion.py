"""Each row's chance of ever being drawn as a control (Samuelsen 1997).

Case k has r eligible controls, of which m are drawn, independently of every other case's.
"""

import numpy as np

from casecohort_cli.engine.arrays import Floats
from casecohort_cli.engine.nested.eligibility import EligibleControls
from casecohort_cli.engine.nested.pairs import CaseDraws
from casecohort_cli.quick_dataclass import dataclass

# Stands for log 0 in sums: its exponential is lost beside 1.
_LOG_OF_NOTHING = -40.0


@dataclass(frozen=True)
class Inclusion:
    """The probabilities of a design. Arrays by case follow `eligibility.cases`."""

    eligibility: EligibleControls
    eligible: Floats  # r, (cases,)
    drawn: Floats  # m, (cases,)
    probability: Floats  # p, (rows,); 1 for the cases

    @property
    def log_together(self) -> Floats:
        """log H, by case: its chance of missing two controls, over that of missing each.

        H = (1 − m/(r − 1)) / (1 − m/r) = 1 − m/((r − 1)(r − m)). A case that takes all its
        controls makes each of them certain, and then H has no bearing.
        """
        left = self.eligible - self.drawn
        shortfall = self.drawn / np.maximum((self.eligible - 1) * left, 1)
        return _log_of_rest(np.where(left > 0, shortfall, 0.0))

    @property
    def draws(self) -> CaseDraws:
        """What the pair term needs of the cases."""
        eligibility = self.eligibility
        values = eligibility.criteria.values[:, eligibility.cases]
        return CaseDraws(eligibility.slot, values, self.log_together)

    def added_variance(self, influence: Floats) -> Floats:
        """What drawing the controls adds to the variance of each of k whole-cohort totals.

        `influence` is (k, rows), and 0 on rows that are measured anyway. With o = 1/p − 1 this is
        Σ o·u² + Σ_{i≠j} o_i u_i o_j u_j (Π H − 1). It takes Π H − 1 as Σ (H − 1), which holds
        except in risk sets so small that their members are all but certain.
        """
        possible = self.probability > 0
        odds = np.where(possible, 1 / np.where(possible, self.probability, 1) - 1, 0.0)
        scaled = odds * influence
        totals = self.eligibility.over_controls(scaled)
        squares = self.eligibility.over_controls(scaled**2)
        pairs = (totals**2 - squares) @ np.expm1(self.log_together)
        return np.asarray(np.maximum((scaled * influence).sum(axis=1) + pairs, 0))


def include(eligibility: EligibleControls, wanted: Floats | float) -> Inclusion:
    """p = 1 − Π (1 − m/r), over the cases for which a row is eligible.

    `wanted` is the number of controls for every case, or for each.
    """
    eligible = eligibility.over_controls(np.ones((1, eligibility.rows)))[0] - 1  # less the case
    drawn = np.minimum(wanted, eligible)
    log_missed = _log_of_rest(drawn / np.maximum(eligible, 1))
    probability = -np.expm1(eligibility.over_cases(log_missed[None])[0]) + 0.0
    probability[eligibility.cases] = 1.0
    return Inclusion(eligibility, eligible, drawn, probability)


def _log_of_rest(share: Floats) -> Floats:
    """log(1 − share), kept finite."""
    return np.log1p(-share, out=np.full(share.shape, _LOG_OF_NOTHING), where=share < 1)
