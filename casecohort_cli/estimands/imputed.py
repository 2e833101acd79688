"""Output fields, rows and tests of several imputations, pooled by Rubin's rules.

Each estimate is pooled on the scale of its interval, so a new kind needs nothing here.
"""

import math
from collections.abc import Sequence
from dataclasses import fields as fields_of
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from casecohort_cli.engine import inference, rubin
from casecohort_cli.engine.arrays import Bools
from casecohort_cli.engine.variance import Uncertainty
from casecohort_cli.estimands.scales import Fields, Scale, numbers_at
from casecohort_cli.results.estimates import Estimate
from casecohort_cli.results.fit import ChiSquare
from casecohort_cli.results.shape import TermTest

Row = TypeVar("Row", bound=Estimate)
Test = TypeVar("Test", ChiSquare, TermTest)

# The lines of the design variance that are not about missing values.
OTHER_LINES = ("variance_cohort", "variance_subcohort")
_RATIOS = {"hazard_ratio": "estimate", "hazard_ratio_lower": "lower", "hazard_ratio_upper": "upper"}


def pooled_fields(scale: Scale, each: Sequence[Fields], confidence: float) -> Fields:
    """The same fields as each imputation has, with `df` and `imputed_share`."""
    stacked = {name: np.array([one[name] for one in each]) for name in each[0]}
    with np.errstate(all="ignore"):
        pooled = _on_scale(scale, stacked, confidence)
        for ratio in _RATIOS.keys() & stacked.keys():
            pooled[ratio] = np.exp(pooled[_RATIOS[ratio]])
        if "uncorrected_estimate" in stacked:
            plain = {name: stacked[f"uncorrected_{name}"] for name in ("estimate", "variance")}
            found = _on_scale(scale, plain, confidence)
            pooled |= {f"uncorrected_{name}": found[name] for name in plain}
        on_edge = np.any(~np.isfinite(scale.forward(stacked["estimate"])), axis=0)
    return _with_edges(pooled, stacked, np.asarray(on_edge))


def pooled_rows(scale: Scale, each: Sequence[Sequence[Row]], confidence: float) -> list[Row]:
    """`each` imputation has the same rows, of one kind, in one order."""
    names = [one.name for one in fields_of(Estimate) if one.type == float | None]
    names = [name for name in names if name not in ("from_", "to")]
    given = {"estimate", "variance"}
    given.update(n for n in names for rows in each for row in rows if getattr(row, n) is not None)
    fields = [
        {name: np.array([getattr(row, name) for row in rows], dtype=float) for name in given}
        for rows in each
    ]
    pooled = pooled_fields(scale, fields, confidence)
    blank: dict[str, Any] = dict.fromkeys(given)
    return [replace(row, **blank | numbers_at(pooled, place)) for place, row in enumerate(each[0])]


def pooled_test(each: Sequence[Test]) -> Test:
    """One test, as each imputation made it. It has no statistic if any of theirs has none."""
    first = each[0]
    evidence = [test.evidence for test in each if test.evidence and test.statistic is not None]
    found = None
    if len(evidence) == len(each):
        complete_df = [one.df for one in evidence if one.df is not None]
        found = rubin.joint_test(
            np.array([one.estimate for one in evidence]),
            np.array([one.covariance for one in evidence]),
            float(np.mean(complete_df)) if complete_df else None,
        )
    if found is None:
        return replace(first, statistic=None, p_value=None, denominator_df=None, evidence=None)
    statistic, df = found
    if math.isinf(df):
        p_value = inference.chi_square_p_value(statistic, first.df)
        return replace(first, statistic=statistic, p_value=p_value, evidence=None)
    p_value = inference.f_p_value(statistic, first.df, df)
    return replace(first, statistic=statistic, p_value=p_value, denominator_df=df, evidence=None)


def _on_scale(scale: Scale, stacked: Fields, confidence: float) -> Fields:
    """Each of the `stacked` fields is (imputations, k)."""
    estimates = stacked["estimate"]
    stretch = scale.slope(estimates) ** 2
    complete_df = stacked["df"].mean(axis=0) if "df" in stacked else None
    combined = rubin.combine(scale.forward(estimates), stacked["variance"] * stretch, complete_df)
    estimate = scale.back(combined.estimate)
    variances = {}
    for name, values in stacked.items():
        if "variance" in name and not name.startswith("uncorrected"):
            between = 0 if name in OTHER_LINES else combined.between
            total = (values * stretch).mean(axis=0) + between
            variances[name] = total / scale.slope(estimate) ** 2
    uncertainty = Uncertainty(variances, combined.df)
    fields = scale.fields(estimate, uncertainty, confidence, tested="p_value" in stacked)
    return fields | {"imputed_share": combined.imputed_share}


def _with_edges(pooled: Fields, stacked: Fields, on_edge: Bools) -> Fields:
    """A risk of exactly 0 or 1 has no place on its scale.

    If every imputation gives it, their row stands. If not, it has its mean and no interval.
    """
    estimates = stacked["estimate"]
    agreed = (estimates == estimates[0]).all(axis=0)
    fields = {}
    for name, values in pooled.items():
        at_edge = np.where(agreed, stacked[name][0], np.nan) if name in stacked else np.nan
        if name == "estimate":
            at_edge = estimates.mean(axis=0)
        fields[name] = np.where(on_edge, at_edge, values)
    return fields
