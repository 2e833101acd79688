"""The weighted Cox fit and its influences. It knows nothing of sampling."""

import copy
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from casecohort_cli.engine.arrays import Floats, Ints, independent_columns, standardise
from casecohort_cli.engine.risksets import RiskSets
from casecohort_cli.errors import FitError, first_few
from casecohort_cli.quick_dataclass import dataclass

_MOST_STEPS = 100
_MOST_HALVINGS = 40
# A squared Newton step, per event, in units of each column's SD: β is then good to 1e-10.
_CONVERGED = 1e-20
# Nearly collinear columns magnify rounding. Below this, a step that no longer shrinks is just that.
_STALLED = 1e-13
# The hazard's influence squares the risk sums, which must stay inside floating point.
_LARGEST = 1e150
# Information that has shrunk this far marks a coefficient on its way to infinity.
_COLLAPSED = 1e-10
# A step that shrinks it this far at once may have jumped a finite maximum, so it is halved too.
_OVERSHOT = 1e-2
# Plain cumulative sums keep 11 digits while the total risk is at most this many risk sets' worth.
_SAFE_SPREAD = 1e5
# A scan's `close_enough`: variances are then good to about 1e-5.
SMALL_MOVE = 5e-5


class UnfittableError(FitError):
    """Names the columns at fault, and keeps their indices for callers that can do without them."""

    def __init__(self, text: str, with_rows: str = "", *, columns: Sequence[int] = ()) -> None:
        super().__init__(text, with_rows)
        self.columns = list(columns)


@dataclass(frozen=True)
class Point:
    """The partial likelihood and its derivatives at one β, for standardised columns z."""

    beta: Floats  # (p,)
    risk: Floats  # r = w·exp(β'z), (rows,)
    hazard: Floats  # h = mean event weight / s0, (terms,)
    mean: Floats  # z̄, (p, terms)
    expected: Floats  # e = r·Σ a·h, (rows,)
    likelihood: float
    score: Floats
    information: Floats
    exact: bool


class Likelihood:
    """The partial likelihood at a starting β. Refuses columns that have no estimate.

    `x` is (p, rows). Rows absent from `sets` may hold anything, and have no influence.
    """

    def __init__(
        self,
        sets: RiskSets,
        x: Floats,
        weights: Floats,
        names: Sequence[str],
        start: Floats | None = None,
    ) -> None:
        if not len(sets.event_row):
            raise FitError("No analysed case has anyone at risk. Check `status` and `subgroup`.")
        self.sets = sets
        self.names = names
        self.weights = weights * sets.present
        self.event_weight = weights[sets.event_row]
        self.term_weight = sets.tied_mean(self.event_weight[None])[0]
        used = sets.present.copy()
        used[sets.event_row] = True
        with np.errstate(all="ignore"):
            self.z, self.centre, self.scale = standardise(np.where(used, x, 0.0), self.weights)
            self.z *= used
            self._observed = self.z.take(sets.event_row, axis=1) @ self.event_weight
            self.point = self._evaluate(np.zeros(len(x)) if start is None else start * self.scale)
            self._check_rank(self.point.information, float(self.term_weight.sum()))

    def _evaluate(self, beta: Floats) -> Point:
        sets = self.sets
        z = self.z
        weight = self.term_weight
        moments = np.empty((len(z) + 1, z.shape[1]))
        risk = np.multiply(self.weights, np.exp(beta @ z), out=moments[0])
        np.multiply(z, risk, out=moments[1:])
        sums = sets.at_risk(moments)
        spread = risk.sum() * np.abs(1 / sums[0]).sum() / len(weight)
        exact = not spread < _SAFE_SPREAD
        if exact:
            sums = sets.at_risk(moments, exact)
        mean = sums[1:] / sums[0]
        hazard = weight / sums[0]
        exposure = sets.over_follow_up(hazard[None], exact)[0]
        moments[1:] *= exposure
        return Point(
            beta=beta,
            risk=risk.copy(),
            hazard=hazard,
            mean=mean,
            expected=risk * exposure,
            likelihood=float(beta @ self._observed - weight @ np.log(sums[0])),
            score=self._observed - mean @ weight,
            information=moments[1:] @ z.T - (mean * weight) @ mean.T,
            exact=exact,
        )

    def _check_rank(self, information: Floats, events: float) -> None:
        if not np.isfinite(information).all():
            raise FitError(
                f"The values of {self._name(range(len(self.z)))} overflow. Rescale them."
            )
        keep = independent_columns(information, np.full(len(information), events))
        if keep.all():
            return
        column = int(np.argmin(keep))
        loadings = np.linalg.solve(information[:column, :column], information[:column, column])
        others = np.flatnonzero(np.abs(loadings) > 1e-5).tolist()
        fault = f"collinear with {self._name(others)}" if others else "constant in every risk set"
        raise UnfittableError(
            f"The term {self._name([column])} is {fault}, so it has no estimate. Remove it.",
            columns=np.flatnonzero(~keep).tolist(),
        )

    def _name(self, columns: Sequence[int]) -> str:
        return first_few([self.names[column] for column in columns], repr, most=6)


class CoxFit(Likelihood):
    """The maximum of the partial likelihood, found on construction.

    A step that moves no row's log hazard by `close_enough` is taken without a further evaluation.
    The influences and the information are then those of the point before it.
    """

    def __init__(
        self,
        sets: RiskSets,
        x: Floats,
        weights: Floats,
        names: Sequence[str],
        start: Floats | None = None,
        close_enough: float = 0,
    ) -> None:
        super().__init__(sets, x, weights, names, start)
        with np.errstate(all="ignore"):
            self.point, self.inverse = self._maximise(self.point, close_enough)
        self.beta: Floats = self.point.beta / self.scale

    @property
    def inverse_information(self) -> Floats:
        """I⁻¹, in the units of the model's columns."""
        return self.inverse / np.outer(self.scale, self.scale)

    def at(self, beta: Floats) -> "CoxFit":
        """The same fit, with its risks and expected counts moved to other coefficients."""
        moved = copy.copy(self)
        moved.beta = beta
        moved.point = self._evaluate(beta * self.scale)
        return moved

    def influence(self, columns: Ints | slice = slice(None)) -> Floats:
        """u: the derivative of these coefficients by each row's log weight, (k, rows)."""
        as_event, at_risk = self.influence_parts(columns)
        at_risk[:, self.sets.event_row] += as_event
        return at_risk

    def influence_parts(self, columns: Ints | slice = slice(None)) -> tuple[Floats, Floats]:
        """u in two parts: from failing, (k, terms), and from being at risk, (k, rows)."""
        project = self.inverse[columns] / self.scale[columns, None]
        return self.residuals(project @ self.z, project @ self.point.mean)

    def residuals(
        self, z: Floats, mean: Floats, by_time: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """The two parts of the weighted score residual of the columns z·g(t), g being `by_time`."""
        sets = self.sets
        point = self.point
        as_event = self.event_weight * (z.take(sets.event_row, axis=1) - sets.tied_mean(mean))
        hazard = point.hazard
        expected = point.expected
        if by_time is not None:
            as_event = as_event * by_time
            hazard = hazard * by_time
            expected = point.risk * sets.over_follow_up(hazard[None], point.exact)[0]
        at_risk = sets.over_follow_up(hazard * mean, point.exact)
        at_risk *= point.risk
        at_risk -= z * expected
        return as_event, at_risk

    def _maximise(self, point: Point, close_enough: float) -> tuple[Point, Floats]:
        """Newton's method, halving each step until the likelihood rises."""
        events = float(self.term_weight.sum())
        inverse: Floats = np.linalg.inv(point.information).astype(float)
        ceiling = inverse.diagonal() / _COLLAPSED
        last = np.inf
        for _ in range(_MOST_STEPS):
            step = inverse @ point.score
            size = abs(float(step @ point.score)) / events
            if size < _CONVERGED or last <= size < _STALLED:
                return point, inverse
            if close_enough and np.abs(step @ self.z).max() < close_enough:
                return replace(point, beta=point.beta + step), inverse
            higher = self._climb(point, step, inverse.diagonal() / _OVERSHOT)
            if higher is None:
                break
            point, inverse = higher
            last = size
            largest = max(point.risk.max(), point.hazard.max())
            if largest > _LARGEST or not (inverse.diagonal() < ceiling).all():
                break
        runaway = np.flatnonzero(np.abs(step) >= 0.05 * np.abs(step).max()).tolist()
        raise UnfittableError(
            f"The fit does not converge: the coefficient of {self._name(runaway)} runs to "
            "infinity. The term may separate cases from non-cases, or hold an extreme value. "
            "Merge sparse levels, transform it or remove it.",
            columns=runaway,
        )

    def _climb(self, point: Point, step: Floats, ceiling: Floats) -> tuple[Point, Floats] | None:
        """A higher point and its inverse information, whose diagonal stays under `ceiling`."""
        rounding = 1e-11 * (1 + abs(point.likelihood))
        for halvings in range(_MOST_HALVINGS):
            trial = self._evaluate(point.beta + step / 2**halvings)
            if not point.likelihood - rounding <= trial.likelihood < np.inf:
                continue
            with suppress(np.linalg.LinAlgError):
                inverse = np.linalg.inv(trial.information).astype(float)
                if ((inverse.diagonal() > 0) & (inverse.diagonal() < ceiling)).all():
                    return trial, inverse
        return None
