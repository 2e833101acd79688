"""Levels, SDs, cut points and knots, learnt from the weighted sample."""

import math
from dataclasses import replace

import numpy as np

from casecohort_cli.columns.variables import Domain, Variable
from casecohort_cli.engine.arrays import Bools, Floats
from casecohort_cli.errors import DataError, FitError, SpecError
from casecohort_cli.spec.expressions import MOST_LEVELS
from casecohort_cli.terms.coding import Coding, Term
from casecohort_cli.terms.covariates import Covariate, Side

MOST_COLUMNS = 1000


def learn_term(covariate: Covariate, weights: Floats, present: Bools) -> Term:
    """`weights` stand for the whole cohort. `present` rows are those of the Cox model."""
    term = Term(covariate.name, tuple(_learn(s, weights, present) for s in covariate.sides))
    check_width(math.prod(len(factor.names) for factor in term.factors))
    return term


def check_width(columns: int) -> None:
    """Refuse a model with too many columns."""
    if columns > MOST_COLUMNS:
        raise SpecError(
            f"model: {columns:,} columns are over the limit of {MOST_COLUMNS:,}. Merge levels, "
            "or move a column with many to `model.baseline_strata`."
        )


def weighted_quantiles(values: Floats, weights: Floats, shares: Floats) -> Floats:
    """The smallest values that have these shares of the weight at or below them."""
    order = np.argsort(values)
    running = np.cumsum(weights[order])
    return np.asarray(values[order[np.searchsorted(running, shares * running[-1] * (1 - 1e-12))]])


def _learn(side: Side, weights: Floats, present: Bools) -> Coding:
    factor = side.factor
    values = side.variable.values
    if side.categorical:
        return _levels(side, side.variable, present)
    span = None
    if not side.variable.domain.identifies:
        held = values[present]
        span = float(held.min()), float(held.max())
    coding = Coding(text=factor.text, source=factor.source, kind="number", span=span)
    if factor.transform is None:
        return coding
    # Knots must lie among the modelled rows, while SDs and quantiles describe the whole cohort.
    rows = np.isfinite(values) & (weights > 0) & (present | (factor.transform != "spline"))
    values = values[rows]
    weights = weights[rows]
    if len(values) < 2 or values.min() == values.max():
        raise FitError(f"The term {factor.text!r} is constant, so it has no estimate. Remove it.")
    if factor.transform == "per_sd":
        with np.errstate(all="ignore"):
            mean = float(weights @ values / weights.sum())
            sd = math.sqrt(weights @ (values - mean) ** 2 / (weights.sum() - 1))
        return replace(coding, kind="per_sd", points=(mean, sd))
    if factor.transform == "spline":
        # Harrell's default knots.
        edge = 0.1 if factor.count == 2 else 0.05 if factor.count < 6 else 0.025
        knots = weighted_quantiles(values, weights, np.linspace(edge, 1 - edge, factor.count + 1))
        return replace(coding, kind="spline", points=_distinct(side, knots, "knots"))
    shares = np.arange(1, factor.count + 1) / factor.count
    cuts = _distinct(side, weighted_quantiles(values, weights, shares), "groups")[:-1]
    labels = {float(group): f"Q{group + 1}" for group in range(factor.count)}
    groups = np.searchsorted(cuts, side.variable.values).astype(float)
    domain = Domain(labels=labels, categorical=True, numeric=False)
    levels = _levels(side, Variable(groups, domain), present)
    return replace(levels, kind="quantiles", points=cuts, span=span)


def _distinct(side: Side, points: Floats, what: str) -> tuple[float, ...]:
    if not (np.diff(points) > 0).all():
        raise FitError(
            f"The term {side.factor.text!r} has too many equal values for {len(points)} distinct "
            f"{what}. Ask for fewer, or choose the bands with `cut`."
        )
    return tuple(points.tolist())


def _levels(side: Side, variable: Variable, present: Bools) -> Coding:
    text = side.factor.text
    codes = variable.levels(present)
    if len(codes) > MOST_LEVELS:
        raise DataError(
            f"The term {text!r} has {len(codes):,} levels, over the limit of {MOST_LEVELS}. Merge "
            "them with `derive`, or move it to `model.baseline_strata`."
        )
    if side.reference is not None:
        reference = variable.domain.code(side.reference)
        if reference not in codes:
            advice = variable.advice(side.reference, present)
            raise SpecError(
                f"{side.place}: no analysed row has the level {side.reference!r}. {advice}"
            )
        codes.sort(key=lambda code: code != reference)
    levels = tuple(map(variable.domain.name, codes))
    if len(codes) < 2:
        raise FitError(
            f"The term {text!r} is constant ({levels[0]!r}), so it has no estimate. Remove it."
        )
    source = side.factor.source
    return Coding(text=text, source=source, kind="levels", codes=tuple(codes), levels=levels)
