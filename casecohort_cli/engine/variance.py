"""Influences to design variances. It knows nothing of Cox models.

Each row's influence is split by phase into d1 (`first`), L = d2 + d3 (`later`) and d3 (`third`).
With `chance` = 1/w2, `lost` = 1 − 1/w3 and Q = L L' − lost·d3 d3', the design variance is the sum
of three lines:

    cohort      n/(n−1) · Σ (d1 d1' + d1 L' + L d1' + chance·Q)
    subcohort   Σ (1 − chance)·Q + Σ_{i≠j} c_ij L_i L_j'        c_ij is the design's pair term
    missing     Σ lost·d3 d3'

and the robust variance is Σ (d1 + L)(d1 + L)'.

Calibration also gives a d1 to the rows outside phase two. Those enter only through Σ A A', so a
few stand-in rows with the same sum are appended in their place.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from casecohort_cli.engine.arrays import Floats, Influence, Ints, group_sums
from casecohort_cli.engine.inference import degrees_of_freedom
from casecohort_cli.engine.raking import Raking
from casecohort_cli.engine.weights import Draw, PhaseThreeWeights

# Arrays by the output field that they fill: `variance`, `robust_variance` and so on.
Variances = dict[str, Floats]

LINES = ("cohort", "subcohort", "missing")
_FIRST, _LATER, _THIRD = range(3)


@dataclass(frozen=True)
class Uncertainty:
    """All that an interval needs beside the estimate, for k estimates. Each array is (k,)."""

    variances: Variances
    df: Floats | None = None  # of Student's t; without them, intervals use the normal

    def times(self, slope: Floats) -> "Uncertainty":
        """Of a function of each estimate, whose derivative is `slope`."""
        return replace(self, variances={k: v * slope**2 for k, v in self.variances.items()})


class Phases(NamedTuple):
    """An influence by phase. Each array is (k, rows), the stand-in rows last."""

    first: Floats  # d1
    later: Floats  # L
    third: Floats  # d3


# Each line of the covariance of a with b is a sum of products a[phase]·partner, where the partner
# is made from b alone. These are (line, phase, partner).
_Partners = Iterable[tuple[str, int, Floats]]


class DesignVariance:
    """The variance of any influence under one design.

    `estimated` says whether the phase-three weights count as estimated, and is None if nothing
    is missing. With a phase three, the variances are worked out both ways.
    """

    def __init__(
        self,
        draw: Draw,
        phase_three: PhaseThreeWeights,
        raking: Raking | None,
        estimated: bool | None,
    ) -> None:
        self._estimated = estimated
        self._assumptions = (False,) if estimated is None else (False, True)
        self._raking = raking
        self._rows = len(draw.weight)
        self._stand_ins = 0 if raking is None else len(raking.elsewhere)
        self._pairs = draw.pairs
        self._inflation = draw.cohort_size / max(draw.cohort_size - 1, 1)
        self._chance = self._pad(1 / draw.weight, 1)
        self._sampled = self._pad(draw.sampled)
        self._lost = self._pad(1 - 1 / phase_three.weight)
        self._third_stratum = self._pad(phase_three.stratum)
        self._third_weight = self._pad(phase_three.estimated_weight)
        self._third_count = phase_three.sampled_count
        if raking is not None:
            self._auxiliary = np.hstack([raking.auxiliary, raking.elsewhere])
            self._raked = self._pad(raking.auxiliary * raking.weights)
            gram = self._raked @ self._auxiliary.T
            self._regress = np.linalg.pinv(gram, rcond=1e-13, hermitian=True) @ self._auxiliary

    def covariance(self, influence: Influence) -> Variances:
        """Each variance as a (k, k) matrix."""
        by_assumption = self._lines(influence, _matrix_product)
        return self._by_field(
            [{name: (one + one.T) / 2 for name, one in lines.items()} for lines in by_assumption]
        )

    def variances(self, influence: Influence) -> Variances:
        """The diagonals of `covariance`, at a fraction of its cost."""
        return self._by_field(self._lines(influence, np.vecdot))

    def _lines(self, influence: Influence, product: "_Product") -> list[Variances]:
        """Under known phase-three weights, and then under estimated ones if there are any."""
        calibrated = self._calibrated(influence)
        by_assumption = []
        for estimated in self._assumptions:
            phases = self._centred(calibrated) if estimated else calibrated
            by_assumption.append(_add_up(phases, self._partners(phases), product))
        return by_assumption

    def degrees_of_freedom(self, influence: Influence) -> Floats:
        """How many people carry each estimate's variance.

        A stand-in row is many people, each of little influence, so it has no fourth power.
        """
        phases = self._calibrated(influence)
        if self._estimated:
            phases = self._centred(phases)
        whole = phases.first + phases.later
        # In units of the largest, since a hazard's fourth power may underflow.
        largest = np.abs(whole).max(axis=1, keepdims=True)
        squares = (whole / np.where(largest > 0, largest, 1)) ** 2
        return degrees_of_freedom(squares.sum(axis=1), (squares[:, : self._rows] ** 2).sum(axis=1))

    def after_calibration(self, by_weight: Floats) -> Floats:
        """What the auxiliary variables leave unexplained of (k, rows) influences."""
        if self._raking is None:
            return by_weight
        return self._calibrated(Influence.of_weights(by_weight)).third[:, : self._rows]

    def by_group(
        self, shared: Influence, group: Ints, estimates: Sequence[tuple[Influence, Floats]]
    ) -> list[Variances]:
        """Variances of one estimate per group, in time that does not grow with their number.

        Each item of `estimates` is a one-row influence, of which every group takes its own rows,
        and (groups, p) loadings on the p `shared` estimates. Each array returned is
        (groups, 1 + p): the variance, then the covariances with the shared estimates.

        A baseline stratum's hazard is the example: its own rows move it, and so does β. After
        calibration and phase three, group g's influence is

            own_g + loadings_g · basis

        where `own_g` is zero outside the group, and `basis` is common to all: the shared
        influences, then the few directions in which the design moves any influence. So

            Cov(g, basis) = across_g + loadings_g · among
            Var(g)        = alone_g + (across_g + Cov(g, basis)) · loadings_g

        with `alone` = Var(own), `across` = Cov(own, basis) and `among` = Var(basis). The groups
        share no row, so one pass over the rows gives `alone` and `across` for all of them.
        """
        padded_group = self._pad(group)
        by_estimate: list[list[Variances]] = [[] for _ in estimates]
        for estimated in self._assumptions:
            basis = self._basis(shared, estimated)
            basis_partners = list(self._partners(basis))
            among = _add_up(basis, basis_partners, _matrix_product)
            for by_assumption, (influence, on_shared) in zip(by_estimate, estimates, strict=True):
                groups, p = on_shared.shape
                own = self._uncalibrated(influence)
                on_design = self._loadings(own, padded_group, groups, estimated)
                loadings = np.hstack([on_shared, *on_design])
                within_groups = _product_by_group(padded_group, groups)
                alone = _add_up(own, self._partners(own, group), within_groups)
                across = _add_up(own, basis_partners, within_groups)
                lines = {}
                for line in among:
                    with_basis = across[line] + loadings @ among[line]
                    variance = alone[line][:, 0] + ((across[line] + with_basis) * loadings).sum(1)
                    lines[line] = np.column_stack([variance, with_basis[:, :p]])
                by_assumption.append(lines)
        return [self._by_field(by_assumption) for by_assumption in by_estimate]

    def _basis(self, shared: Influence, estimated: bool) -> Phases:
        """The shared estimates, each auxiliary variable, then each phase-three stratum."""
        blocks = [self._calibrated(shared)]
        if self._raking is not None:
            blocks.append(Phases(self._auxiliary, -self._raked, -self._raked))
        if estimated:
            blocks = [self._centred(block) for block in blocks]
            strata = len(self._third_count)
            nothing = np.zeros((strata, len(self._chance)))
            blocks.append(self._shifted(Phases(nothing, nothing, nothing), np.eye(strata)))
        return Phases(*(np.vstack(phase) for phase in zip(*blocks, strict=True)))

    def _loadings(self, own: Phases, group: Ints, groups: int, estimated: bool) -> Iterator[Floats]:
        """How far each group's own influence moves in the design's directions: B, then μ."""
        if self._raking is not None:
            yield group_sums(group, self._regress * own.third, groups).T
        if estimated:
            strata = len(self._third_count)
            cell = group * strata + self._third_stratum
            sums = group_sums(cell, own.third, groups * strata).reshape(groups, strata)
            yield sums / self._third_count

    def _uncalibrated(self, influence: Influence) -> Phases:
        weight = self._pad(influence.weight)
        return Phases(self._pad(influence.direct), weight, weight)

    def _calibrated(self, influence: Influence) -> Phases:
        """Move what the auxiliary variables explain into phase one."""
        phases = self._uncalibrated(influence)
        if self._raking is None:
            return phases
        slopes = phases.third @ self._regress.T
        rest = phases.third - slopes @ self._raked
        return Phases(phases.first + slopes @ self._auxiliary, rest, rest)

    def _centred(self, phases: Phases) -> Phases:
        """Move each phase-three stratum's mean into phase two."""
        sums = group_sums(self._third_stratum, phases.third, len(self._third_count))
        return self._shifted(phases, sums / self._third_count)

    def _shifted(self, phases: Phases, means: Floats) -> Phases:
        second = means.take(self._third_stratum, axis=1) * self._sampled
        third = phases.third - self._third_weight * second
        return Phases(phases.first, second + third, third)

    def _partners(self, b: Phases, group: Ints | None = None) -> _Partners:
        """The formulas at the top of this module, with the factors of `a` taken out."""
        whole = b.first + b.later
        yield "robust", _FIRST, whole
        yield "robust", _LATER, whole
        yield "cohort", _FIRST, self._inflation * whole
        yield "cohort", _LATER, self._inflation * (b.first + self._chance * b.later)
        pairs = self._pad(self._pairs.partners(b.later[:, : self._rows], group))
        yield "subcohort", _LATER, (1 - self._chance) * b.later + pairs
        if self._estimated is not None:
            lost = self._lost * b.third
            yield "cohort", _THIRD, -self._inflation * self._chance * lost
            yield "subcohort", _THIRD, (self._chance - 1) * lost
            yield "missing", _THIRD, lost

    def _by_field(self, by_assumption: Sequence[Variances]) -> Variances:
        """Name the variances under the known (first) and estimated (second) weights."""
        for lines in by_assumption:
            lines.setdefault("missing", np.zeros(lines["cohort"].shape))
            lines["design"] = lines["cohort"] + lines["subcohort"] + lines["missing"]
        chosen = by_assumption[1] if self._estimated else by_assumption[0]
        fields = {"variance": chosen["design"], "robust_variance": chosen["robust"]}
        if self._estimated is not None:
            for name, lines in zip(("known", "estimated"), by_assumption, strict=True):
                fields[f"variance_{name}"] = lines["design"]
                fields[f"robust_variance_{name}"] = lines["robust"]
        return fields | {f"variance_{line}": chosen[line] for line in LINES}

    def _pad(self, values: NDArray[Any], fill: int = 0) -> NDArray[Any]:
        """Extend to the stand-in rows."""
        if not self._stand_ins:
            return values
        extra = np.full((*values.shape[:-1], self._stand_ins), fill, dtype=values.dtype)
        return np.concatenate([values, extra], axis=-1)


def diagonals(covariance: Variances) -> Variances:
    """Each estimate's own variances."""
    return {name: matrix.diagonal() for name, matrix in covariance.items()}


def without_lines(variances: Variances) -> Variances:
    """Without the design variance's three lines, which are reported only with the diagnostics."""
    lines = {f"variance_{line}" for line in LINES}
    return {name: value for name, value in variances.items() if name not in lines}


_Product = Callable[[Floats, Floats], Floats]


def _matrix_product(a: Floats, b: Floats) -> Floats:
    return a @ b.T


def _product_by_group(group: Ints, groups: int) -> _Product:
    """Of a one-row `a` with each row of `b`, summed within each group: (groups, k)."""
    return lambda a, b: group_sums(group, a * b, groups).T


def _add_up(a: Phases, partners: _Partners, product: _Product) -> Variances:
    lines: Variances = {}
    for line, phase, partner in partners:
        lines[line] = lines.get(line, 0.0) + product(a[phase], partner)
    return lines
