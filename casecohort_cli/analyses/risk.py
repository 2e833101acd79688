"""`risk`: pure risks for new profiles, from a stored result alone."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from casecohort_cli.errors import DataError, SpecError, nearest
from casecohort_cli.estimands.calculator import RiskCalculator
from casecohort_cli.estimands.imputed import pooled_fields
from casecohort_cli.estimands.pure_risk import PURE_RISK, pure_risk_fields
from casecohort_cli.estimands.stratum_follow_up import BEYOND_STRATUM, beyond_strata
from casecohort_cli.imputation.stored import imputed_calculators
from casecohort_cli.notices import for_storing
from casecohort_cli.results.estimates import estimate_frame
from casecohort_cli.results.fit import Comparison, Result
from casecohort_cli.results.stored import Stored, damaged, load_result
from casecohort_cli.results.tabular import Risks
from casecohort_cli.runtime.inputs import Inputs
from casecohort_cli.runtime.log import warn
from casecohort_cli.terms.profile_sources import TableProfiles

# Every notice of the fit is repeated but these: they concern the command, or rows that only the
# fit gave, or are judged again for the new profiles.
_NOT_OF_THE_MODEL = {
    "variants_unused",
    "setting_skipped",
    "baseline_out_of_range",
    "no_interval",
    "profile_beyond_data",
    "profile_column_unused",
    "profile_contradiction",
    BEYOND_STRATUM,
}


def risk(
    result: Stored | str | os.PathLike[str] | Mapping[str, Any],
    profiles: object,
    *,
    variant: str | None = None,
) -> Risks:
    """Give pure risks for new profiles, without the study's data.

    Args:
        result: What `fit` or `compare` gave, its JSON form, or the path of that.
        profiles: A path or a frame with one profile a row. A column `name` names them.
        variant: Which analysis of a comparison to use.

    Example:
        risk("result.json", "profiles.csv").to_frame()
    """
    name = os.fspath(result) if isinstance(result, str | os.PathLike) else "The result"
    name = "standard input" if name == "-" else name
    fitted = _chosen(result if isinstance(result, Stored) else load_result(result), variant, name)
    calculators = _calculators(fitted, name)
    calculator = calculators[0]
    given = TableProfiles(Inputs().profiles(profiles), calculator.model.derive, calculator.columns)
    try:
        coded = calculator.code(given)
    except (SpecError, RecursionError) as error:
        raise damaged(name, f"its expressions cannot be used ({error})") from None
    for one in calculators:
        one.check_events(given, coded.stratum)
    confidence = fitted.method.confidence
    labels = {"kind": PURE_RISK.key, "name": pl.Series(coded.names, dtype=pl.String)}
    frames = []
    for place, interval in enumerate(calculator.model.intervals):
        hazards = (c.hazards(coded.x, coded.stratum, c.model.intervals[place]) for c in calculators)
        each = [pure_risk_fields(*hazard, confidence) for hazard in hazards]
        fields = each[0] if len(each) == 1 else pooled_fields(PURE_RISK.scale, each, confidence)
        span = {"from": interval.start, "to": interval.end}
        frames.append(estimate_frame({**labels, **span, **fields}))
    of_fit = [notice for notice in fitted.notices if notice.code not in _NOT_OF_THE_MODEL]
    whole = calculator.model.intervals[-1]
    strata = (calculator.model.strata[place] for place in np.unique(coded.stratum))
    of_profiles = [*coded.notices, *beyond_strata(strata, whole.start, whole.end)]
    warn(of_profiles)
    warn(of_fit, "From the fit")
    notices = for_storing([*of_profiles, *of_fit])
    return Risks(
        frame=pl.concat(frames), title=fitted.title, confidence=confidence, notices=notices
    )


def _chosen(result: Stored, variant: str | None, name: str) -> Result:
    if isinstance(result, Comparison):
        if variant not in result.results:
            advice = nearest(variant or "", result.results)
            raise SpecError(f"{name} holds several analyses: pick one with `--variant`. {advice}")
        return result.results[variant]
    if not isinstance(result, Result):
        raise DataError(f"{name} holds no fitted model. Give the JSON of `fit` or `compare`.")
    if variant is not None:
        raise SpecError(f"{name} holds one analysis, so `--variant` does not apply. Remove it.")
    return result


def _calculators(result: Result, name: str) -> list[RiskCalculator]:
    """One, or one for each imputation."""
    if result.method.variance != "design":
        raise SpecError(
            f"{name} was fitted with `estimator: {result.method.estimator}`, which gives no risks. "
            "Fit it again with `estimator: design`."
        )
    if result.method.imputation is not None:
        return imputed_calculators(result, name)
    calculator = RiskCalculator(result.risk_model)
    if not result.risk_model.intervals or not calculator.is_consistent():
        raise damaged(name, "the parts of its `model` do not fit together")
    if not _agrees(calculator, result) or not 0 < result.method.confidence < 1:
        raise damaged(name, "its `model` and its `estimates` disagree")
    return [calculator]


def _agrees(calculator: RiskCalculator, result: Result) -> bool:
    """The coefficients and baseline hazards draw on all of the model, so they reveal an edit."""
    model = calculator.model
    names = ("variance", "robust_variance")
    of_beta = [[row[j] for j, row in enumerate(model.covariance[name])] for name in names]
    blocks = [np.array([model.coefficients, *of_beta], dtype=float)]
    for interval in model.intervals:
        hazards, uncertainty = calculator.baselines(interval)
        blocks.append(np.array([hazards, *(uncertainty.variances[name] for name in names)]))
    ours = np.hstack(blocks).T
    rows = [(row.estimate, row.variance, row.robust_variance) for row in result.estimates]
    theirs = np.array(rows[: len(ours)], dtype=float)
    return ours.shape == theirs.shape and np.allclose(ours, theirs, 1e-7, 0, equal_nan=True)
