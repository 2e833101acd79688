"""Influences to design variances. It knows nothing of Cox models.

Each row's influence is split by phase into d1 (`first`), L = d2 + d3 (`later`) and d3 (`third`).
With `chance` = 1/w2, `lost` = 1 − 1/w3 and Q = L L' − lost·d3 d3', the design variance is the sum
of three lines:

    cohort      n/(n−1) · Σ (d1 d1' + d1 L' + L d1' + chance·Q)
    subcohort   Σ (1 − chance)·Q + Σ_{i≠j} c_ij L_i L_j'        c_ij is the design's pair term
    missing     Σ lost·d3 d3'

and the robust variance is Σ (d1 + L)(d1 + L)'.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from casecohort_cli.engine.arrays import Floats, Influence, Ints, group_sums
from casecohort_cli.engine.inference import degrees_of_freedom, unevenness
from casecohort_cli.engine.phases import Phases, PhaseSplit
from casecohort_cli.engine.raking import Raking
from casecohort_cli.engine.weights import Draw, PhaseThreeWeights
from casecohort_cli.quick_dataclass import dataclass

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
        self._split = PhaseSplit(draw.sampled, phase_three, raking)
        self._rows = len(draw.weight)
        self._pairs = draw.pairs
        self._inflation = draw.cohort_size / max(draw.cohort_size - 1, 1)
        self._chance = self._split.pad(1 / draw.weight, 1)
        self._lost = self._split.pad(1 - 1 / phase_three.weight)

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
        calibrated = self._split.calibrated(influence)
        by_assumption = []
        for estimated in self._assumptions:
            phases = self._split.centred(calibrated) if estimated else calibrated
            by_assumption.append(_add_up(phases, self._partners(phases), product))
        return by_assumption

    def degrees_of_freedom(self, influence: Influence) -> Floats:
        """How many people carry each estimate's variance.

        A stand-in row is many people, each of little influence, so it has no fourth power.
        """
        phases = self._split.calibrated(influence)
        if self._estimated:
            phases = self._split.centred(phases)
        whole = phases.first + phases.later
        # In units of the largest, since a hazard's fourth power may underflow.
        largest = np.abs(whole).max(axis=1, keepdims=True)
        unit = np.where(largest > 0, largest, 1)
        whole /= unit
        direct = influence.direct / unit
        rest = (whole[:, : self._rows] - direct) ** 2
        fourth_powers = np.vecdot(rest, rest)
        if direct.any():
            fourth_powers += unevenness(*((np.abs(direct) ** k).sum(axis=1) for k in (2, 3, 4)))
        return degrees_of_freedom(np.vecdot(whole, whole), fourth_powers)

    def after_calibration(self, by_weight: Floats) -> Floats:
        """What the auxiliary variables leave unexplained of (k, rows) influences."""
        return self._split.calibrated(Influence.of_weights(by_weight)).third[:, : self._rows]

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
        padded_group = self._split.pad(group)
        by_estimate: list[list[Variances]] = [[] for _ in estimates]
        for estimated in self._assumptions:
            basis = self._split.basis(shared, estimated)
            basis_partners = list(self._partners(basis))
            among = _add_up(basis, basis_partners, _matrix_product)
            for by_assumption, (influence, on_shared) in zip(by_estimate, estimates, strict=True):
                groups, p = on_shared.shape
                own = self._split.uncalibrated(influence)
                on_design = self._split.loadings(own, padded_group, groups, estimated)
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

    def _partners(self, b: Phases, group: Ints | None = None) -> _Partners:
        """The formulas at the top of this module, with the factors of `a` taken out."""
        whole = b.first + b.later
        yield "robust", _FIRST, whole
        yield "robust", _LATER, whole
        yield "cohort", _FIRST, self._inflation * whole
        yield "cohort", _LATER, self._inflation * (b.first + self._chance * b.later)
        pairs = self._split.pad(self._pairs.partners(b.later[:, : self._rows], group))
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
