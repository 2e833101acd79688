"""Influences to design variances. It knows nothing of Cox models.

Each row's influence is split by phase into d1, d2 and d3. With L = d2 + d3, m = 1 − 1/w3 and
Q = L L' − m·d3 d3', the design variance is the sum of three lines:

    cohort      n/(n−1) · Σ (d1 d1' + d1 L' + L d1' + Q/w2)
    subcohort   Σ (1 − 1/w2) Q + Σ_j c_j [(Σ L)(Σ L)' − Σ L L'], the last over j's drawn rows
    missing     Σ m·d3 d3'

and the robust variance is Σ (d1 + L)(d1 + L)'.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from casecohort_cli.engine.arrays import Floats, Influence, Ints, group_sums
from casecohort_cli.engine.raking import Raking
from casecohort_cli.engine.weights import Draw, Response

# Arrays by the output field that they fill: `variance`, `robust_variance` and so on.
Variances = dict[str, Floats]

LINES = ("cohort", "subcohort", "missing")
_FIRST, _LATER, _THIRD = range(3)


class _Parts(NamedTuple):
    first: Floats  # d1
    later: Floats  # L
    third: Floats  # d3


# A line of the variance of a with b is Σ a[part]·(an array made from b).
_Products = Iterable[tuple[str, int, Floats]]


class Design:
    """`estimated`: whether the phase-three weights count as estimated; None if there are none."""

    def __init__(
        self, draw: Draw, response: Response, raking: Raking | None, estimated: bool | None
    ) -> None:
        self._estimated, self._raking = estimated, raking
        self._assumptions = (False,) if estimated is None else (False, True)
        self._extra = 0 if raking is None else len(raking.elsewhere)
        self._inflation = draw.cohort_size / max(draw.cohort_size - 1, 1)
        self._chance = self._pad(1 / draw.weight, 1)
        self._lost = self._pad(1 - 1 / response.weight)
        self._stratum, self._strata = self._pad(draw.stratum), len(draw.correction)
        self._drawn = self._pad(draw.drawn)
        self._correction = self._pad(draw.correction[draw.stratum] * draw.drawn)
        self._sampled = self._pad(draw.sampled)
        self._response_stratum = self._pad(response.stratum)
        self._response_weight = self._pad(response.estimated_weight)
        self._response_count = response.sampled_count
        if raking is not None:
            self._auxiliary = np.hstack([raking.auxiliary, raking.elsewhere])
            self._raked = self._pad(raking.auxiliary * raking.weights)
            gram = self._raked @ self._auxiliary.T
            self._regress = np.linalg.pinv(gram, rcond=1e-13, hermitian=True) @ self._auxiliary

    def covariance(self, influence: Influence) -> Variances:
        """Each variance as a (k, k) matrix."""
        calibrated = self._calibrated(influence)
        lines = []
        for estimated in self._assumptions:
            parts = self._centred(calibrated) if estimated else calibrated
            found = _add_up(parts, self._products(parts, self._stratum), lambda a, b: a @ b.T)
            lines.append({line: (value + value.T) / 2 for line, value in found.items()})
        return self._by_field(lines)

    def by_group(
        self, shared: Influence, group: Ints, estimates: Sequence[tuple[Influence, Floats]]
    ) -> list[Variances]:
        """Variances of one estimate per group, in time that does not grow with their number.

        Each item of `estimates` is a one-row influence, of which every group takes its own rows,
        and (groups, p) loadings on the p `shared` estimates. Each array returned is
        (groups, 1 + p): the variance, then the covariances with the shared estimates.
        """
        group, p = self._pad(group), len(shared.weight)
        lines: list[list[Variances]] = [[] for _ in estimates]
        for estimated in self._assumptions:
            basis = self._basis(shared, estimated)
            products = list(self._products(basis, self._stratum))
            among = _add_up(basis, products, lambda a, b: a @ b.T)
            for found, (own, loadings) in zip(lines, estimates, strict=True):
                parts = self._raw(own)
                loadings = np.hstack([loadings, *self._loadings(parts, group, loadings, estimated)])
                alone, across = self._grouped(parts, group, len(loadings), products)
                found.append({})
                for line, value in among.items():
                    covariance = across[line] + loadings @ value
                    variance = alone[line][:, 0] + ((across[line] + covariance) * loadings).sum(1)
                    found[-1][line] = np.column_stack([variance, covariance[:, :p]])
        return [self._by_field(found) for found in lines]

    def _grouped(
        self, parts: _Parts, group: Ints, groups: int, products: _Products
    ) -> tuple[Variances, Variances]:
        def dot(a: Floats, b: Floats) -> Floats:
            return group_sums(group, a * b, groups).T

        own = self._products(parts, group * self._strata + self._stratum)
        return _add_up(parts, own, dot), _add_up(parts, products, dot)

    def _basis(self, shared: Influence, estimated: bool) -> _Parts:
        """The shared estimates, then the directions in which the design moves any influence."""
        blocks = [self._calibrated(shared)]
        if self._raking is not None:
            blocks.append(_Parts(self._auxiliary, -self._raked, -self._raked))
        if estimated:
            blocks = [self._centred(block) for block in blocks]
            nothing = np.zeros((len(self._response_count), len(self._chance)))
            blocks.append(self._shifted(_Parts(nothing, nothing, nothing), np.eye(len(nothing))))
        return _Parts(*(np.vstack(part) for part in zip(*blocks, strict=True)))

    def _loadings(
        self, own: _Parts, group: Ints, like: Floats, estimated: bool
    ) -> Iterator[Floats]:
        """How far each group's own influence moves in those directions: B, then μ."""
        if self._raking is not None:
            yield group_sums(group, self._regress * own.third, len(like)).T
        if estimated:
            strata = len(self._response_count)
            cell = group * strata + self._response_stratum
            sums = group_sums(cell, own.third, len(like) * strata).reshape(-1, strata)
            yield sums / self._response_count

    def _raw(self, influence: Influence) -> _Parts:
        weight = self._pad(influence.weight)
        return _Parts(self._pad(influence.direct), weight, weight)

    def _calibrated(self, influence: Influence) -> _Parts:
        """Move what the auxiliary variables explain into phase one."""
        parts = self._raw(influence)
        if self._raking is None:
            return parts
        slopes = parts.third @ self._regress.T
        rest = parts.third - slopes @ self._raked
        return _Parts(parts.first + slopes @ self._auxiliary, rest, rest)

    def _centred(self, parts: _Parts) -> _Parts:
        """Move each phase-three stratum's mean into phase two."""
        sums = group_sums(self._response_stratum, parts.third, len(self._response_count))
        return self._shifted(parts, sums / self._response_count)

    def _shifted(self, parts: _Parts, means: Floats) -> _Parts:
        second = means.take(self._response_stratum, axis=1) * self._sampled
        third = parts.third - self._response_weight * second
        return _Parts(parts.first, second + third, third)

    def _products(self, b: _Parts, cell: Ints) -> _Products:
        whole = b.first + b.later
        yield "robust", _FIRST, whole
        yield "robust", _LATER, whole
        yield "cohort", _FIRST, self._inflation * whole
        yield "cohort", _LATER, self._inflation * (b.first + self._chance * b.later)
        totals = group_sums(cell, b.later * self._drawn, int(cell.max()) + 1).take(cell, axis=1)
        pairs = self._correction * (totals - b.later)
        yield "subcohort", _LATER, (1 - self._chance) * b.later + pairs
        if self._estimated is not None:
            lost = self._lost * b.third
            yield "cohort", _THIRD, -self._inflation * self._chance * lost
            yield "subcohort", _THIRD, (self._chance - 1) * lost
            yield "missing", _THIRD, lost

    def _by_field(self, lines: Sequence[Variances]) -> Variances:
        """Name the variances under the known (first) and estimated (second) weights."""
        for found in lines:
            found.setdefault("missing", np.zeros(found["cohort"].shape))
            found["design"] = found["cohort"] + found["subcohort"] + found["missing"]
        chosen = lines[bool(self._estimated)]
        fields = {"variance": chosen["design"], "robust_variance": chosen["robust"]}
        if self._estimated is not None:
            for name, found in zip(("known", "estimated"), lines, strict=True):
                fields[f"variance_{name}"] = found["design"]
                fields[f"robust_variance_{name}"] = found["robust"]
        return fields | {f"variance_{line}": chosen[line] for line in LINES}

    def _pad(self, values: NDArray[Any], fill: int = 0) -> NDArray[Any]:
        """Extend to the stand-in rows, which carry calibration's share outside the kept rows."""
        if not self._extra:
            return values
        extra = np.full((*values.shape[:-1], self._extra), fill, dtype=values.dtype)
        return np.concatenate([values, extra], axis=-1)


def _add_up(a: _Parts, products: _Products, dot: Callable[[Floats, Floats], Floats]) -> Variances:
    lines: Variances = {}
    for line, part, partner in products:
        lines[line] = lines.get(line, 0.0) + dot(a[part], partner)
    return lines
