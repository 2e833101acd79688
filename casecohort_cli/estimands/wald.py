"""Estimates and variances to the fields of output rows, a whole column at a time."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from casecohort_cli.engine import inference
from casecohort_cli.engine.arrays import Floats
from casecohort_cli.engine.variance import LINES, Variances
from casecohort_cli.results.estimates import Estimate, Kind
from casecohort_cli.results.fit import ChiSquare

Fields = dict[str, Floats]
SPLIT = tuple(f"variance_{line}" for line in LINES)


def diagonals(covariance: Variances) -> Variances:
    return {name: matrix.diagonal() for name, matrix in covariance.items()}


def without_split(variances: Variances) -> Variances:
    """The three lines of the variance are reported only with the diagnostics."""
    return {name: value for name, value in variances.items() if name not in SPLIT}


def coefficient_fields(beta: Floats, variances: Variances, confidence: float) -> Fields:
    with np.errstate(all="ignore"):
        se = np.sqrt(variances["variance"])
        margin = inference.critical_value(confidence) * se
        p_values = np.array([inference.normal_p_value(z) for z in (beta / se).tolist()])
        ends = {"": beta, "_lower": beta - margin, "_upper": beta + margin}
        ratios = {f"hazard_ratio{end}": np.exp(value) for end, value in ends.items()}
    wald = {"se": se, "lower": beta - margin, "upper": beta + margin, "p_value": p_values}
    return {"estimate": beta, **variances, **wald, **ratios}


def hazard_fields(hazard: Floats, variances: Variances, confidence: float) -> Fields:
    with np.errstate(all="ignore"):
        se = np.sqrt(variances["variance"])
    lower, upper = inference.log_interval(hazard, se, inference.critical_value(confidence))
    return {"estimate": hazard, **variances, "se": se, "lower": lower, "upper": upper}


def risk_fields(hazard: Floats, variances: Variances, confidence: float) -> Fields:
    """Of the risk 1 − exp(−hazard), from the hazard's variances; its interval stays in (0, 1)."""
    fields = hazard_fields(hazard, variances, confidence)
    with np.errstate(all="ignore"):
        survival = np.exp(-hazard)
        risks = {name: -np.expm1(-fields[name]) for name in ("estimate", "lower", "upper")}
        scaled = {name: value * survival**2 for name, value in variances.items()}
        return fields | risks | scaled | {"se": fields["se"] * survival}


def rows(
    kind: Kind, names: Sequence[str], fields: Fields, interval: tuple[float, float] | None = None
) -> list[Estimate]:
    start, end = interval or (None, None)
    return [
        Estimate(kind=kind, name=name, from_=start, to=end, **numbers(fields, place))
        for place, name in enumerate(names)
    ]


def numbers(fields: Mapping[str, Floats], place: int) -> dict[str, Any]:
    values = ((name, float(column[place])) for name, column in fields.items())
    return {name: value if math.isfinite(value) else None for name, value in values}


def chi_square(name: str, estimate: Floats, covariance: Floats) -> ChiSquare:
    statistic, df = inference.wald_statistic(estimate, covariance), len(estimate)
    p_value = None if statistic is None else inference.chi_square_p_value(statistic, df)
    return ChiSquare(name, statistic, df, p_value)
