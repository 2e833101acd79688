"""Each row's influence, split by the phase of sampling that it is subject to.

Calibration also gives a d1 to the rows outside phase two. Those enter only through Σ A A', so a
few stand-in rows with the same sum are appended in their place.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from casecohort_cli.engine.arrays import Bools, Floats, Influence, Ints, group_sums
from casecohort_cli.engine.raking import Raking
from casecohort_cli.engine.weights import PhaseThreeWeights


class Phases(NamedTuple):
    """An influence by phase. Each array is (k, rows), the stand-in rows last."""

    first: Floats  # d1
    later: Floats  # L
    third: Floats  # d3


class PhaseSplit:
    """How calibration and estimated phase-three weights move an influence to earlier phases."""

    def __init__(
        self, sampled: Bools, phase_three: PhaseThreeWeights, raking: Raking | None
    ) -> None:
        self._raking = raking
        self._stand_ins = 0 if raking is None else len(raking.elsewhere)
        self._sampled = self.pad(sampled)
        self._third_stratum = self.pad(phase_three.stratum)
        self._third_weight = self.pad(phase_three.estimated_weight)
        self._third_count = phase_three.sampled_count
        if raking is not None:
            self._auxiliary = np.hstack([raking.auxiliary, raking.elsewhere])
            self._raked = self.pad(raking.auxiliary * raking.weights)
            gram = self._raked @ self._auxiliary.T
            self._regress = np.linalg.pinv(gram, rcond=1e-13, hermitian=True) @ self._auxiliary

    def basis(self, shared: Influence, estimated: bool) -> Phases:
        """The shared estimates, each auxiliary variable, then each phase-three stratum."""
        blocks = [self.calibrated(shared)]
        if self._raking is not None:
            blocks.append(Phases(self._auxiliary, -self._raked, -self._raked))
        if estimated:
            blocks = [self.centred(block) for block in blocks]
            strata = len(self._third_count)
            nothing = np.zeros((strata, len(self._sampled)))
            blocks.append(self._shifted(Phases(nothing, nothing, nothing), np.eye(strata)))
        return Phases(*(np.vstack(phase) for phase in zip(*blocks, strict=True)))

    def loadings(self, own: Phases, group: Ints, groups: int, estimated: bool) -> Iterator[Floats]:
        """How far each group's own influence moves in the design's directions: B, then μ."""
        if self._raking is not None:
            yield group_sums(group, self._regress * own.third, groups).T
        if estimated:
            strata = len(self._third_count)
            cell = group * strata + self._third_stratum
            sums = group_sums(cell, own.third, groups * strata).reshape(groups, strata)
            yield sums / self._third_count

    def uncalibrated(self, influence: Influence) -> Phases:
        """As it stands: `direct` in phase one, and the rest in phase three."""
        weight = self.pad(influence.weight)
        return Phases(self.pad(influence.direct), weight, weight)

    def calibrated(self, influence: Influence) -> Phases:
        """Move what the auxiliary variables explain into phase one."""
        phases = self.uncalibrated(influence)
        if self._raking is None:
            return phases
        slopes = phases.third @ self._regress.T
        rest = phases.third - slopes @ self._raked
        return Phases(phases.first + slopes @ self._auxiliary, rest, rest)

    def centred(self, phases: Phases) -> Phases:
        """Move each phase-three stratum's mean into phase two."""
        sums = group_sums(self._third_stratum, phases.third, len(self._third_count))
        return self._shifted(phases, sums / self._third_count)

    def _shifted(self, phases: Phases, means: Floats) -> Phases:
        second = means.take(self._third_stratum, axis=1) * self._sampled
        third = phases.third - self._third_weight * second
        return Phases(phases.first, second + third, third)

    def pad(self, values: NDArray[Any], fill: int = 0) -> NDArray[Any]:
        """Extend to the stand-in rows."""
        if not self._stand_ins:
            return values
        extra = np.full((*values.shape[:-1], self._stand_ins), fill, dtype=values.dtype)
        return np.concatenate([values, extra], axis=-1)
