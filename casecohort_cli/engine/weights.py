"""A sampling design as arrays over phase two, and any other counted events.

To the variance, a design is weights and a pair term.
"""

from typing import Protocol

import numpy as np

from casecohort_cli.engine.arrays import Bools, Floats, Ints, group_sums
from casecohort_cli.quick_dataclass import dataclass


class PairTerm(Protocol):
    """How the draws of two people depend on each other: Σ_{i≠j} c_ij L_i L_j' in the variance."""

    def partners(self, later: Floats, group: Ints | None = None) -> Floats:
        """Σ_{j≠i} c_ij L_j for each row i of a (k, rows) array; within i's `group` if given."""


@dataclass(frozen=True)
class IndependentDraws:
    """Nobody's draw bears on another's."""

    def partners(self, later: Floats, group: Ints | None = None) -> Floats:
        """Zero for every row."""
        return np.zeros(later.shape)


@dataclass(frozen=True)
class WithoutReplacement:
    """Fixed numbers drawn from strata: any two rows drawn from stratum j share one c_j."""

    drawn: Bools
    stratum: Ints
    coefficient: Floats  # c_j, (strata,)

    @classmethod
    def of_sizes(
        cls, drawn: Bools, stratum: Ints, cohort: Floats, subcohort: Floats
    ) -> "WithoutReplacement":
        """c_j = 1 − (m/n)(n − 1)/(m − 1), and 0 where a stratum has no two members."""
        several = subcohort > 1
        n = np.where(several, cohort, 2)
        m = np.where(several, subcohort, 2)
        return cls(drawn, stratum, np.asarray(1 - (m / n) * (n - 1) / (m - 1)))

    def partners(self, later: Floats, group: Ints | None = None) -> Floats:
        """c_j times the total over the stratum's other drawn rows."""
        cell = self.stratum if group is None else group * len(self.coefficient) + self.stratum
        totals = group_sums(cell, later * self.drawn, int(cell.max()) + 1).take(cell, axis=1)
        return np.asarray(self.coefficient[self.stratum] * self.drawn * (totals - later))


@dataclass(frozen=True)
class Draw:
    """Phase two: who was meant to be measured."""

    cohort_size: float  # n
    sampled: Bools  # in phase two
    drawn: Bools  # sampled by chance, not for certain
    weight: Floats  # w2; 1 unless drawn
    pairs: PairTerm


@dataclass(frozen=True)
class PhaseThreeWeights:
    """Phase three: who was measured."""

    analysed: Bools
    stratum: Ints
    sampled_count: Floats  # (strata,)
    estimated_weight: Floats  # ŵ3; 0 unless analysed
    weight: Floats  # w3; 1 unless analysed


def weigh_phase_three(
    sampled: Bools, analysed: Bools, stratum: Ints, given: Floats | None = None
) -> PhaseThreeWeights:
    """ŵ3 is each stratum's phase-two count over its phase-three count."""
    counts = np.bincount(stratum, sampled).astype(float)
    estimated = (counts / np.maximum(np.bincount(stratum, analysed), 1))[stratum] * analysed
    weight = np.where(analysed, estimated if given is None else given, 1.0)
    return PhaseThreeWeights(analysed, stratum, np.maximum(counts, 1), estimated, weight)
