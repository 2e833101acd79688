"""`risk`: pure risks for new profiles, from a stored result alone."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from casecohort_cli.errors import DataError, SpecError, nearest
from casecohort_cli.estimands import wald
from casecohort_cli.estimands.calculator import Calculator
from casecohort_cli.estimands.study import profile_names
from casecohort_cli.results.fit import Comparison, Result
from casecohort_cli.results.stored import Stored, damaged, load_result, shaped
from casecohort_cli.results.tabular import Risks
from casecohort_cli.runtime.inputs import Inputs, stored, warn
from casecohort_cli.scanning.frames import estimate_frame
from casecohort_cli.terms.profiles import TableProfiles


def risk(
    result: Stored | str | os.PathLike[str] | Mapping[str, Any],
    profiles: object,
    *,
    variant: str | None = None,
) -> Risks:
    """`profiles` is a path or a frame, one profile a row. `variant` picks from a comparison."""
    name = os.fspath(result) if isinstance(result, str | os.PathLike) else "The result"
    name = "standard input" if name == "-" else name
    found = _chosen(result if isinstance(result, Stored) else load_result(result), variant, name)
    calculator, table = _calculator(found, name), Inputs().profiles(profiles)
    given = TableProfiles(table, calculator.derive, calculator.columns)
    try:
        x = given.code(calculator.terms)
        stratum = given.strata(calculator.baseline_strata, calculator.strata)
        calculator.check_events(given, stratum)
    except (SpecError, RecursionError) as error:
        raise damaged(name, f"its expressions cannot be used ({error})") from None
    notices, frames = [*table.notices, *given.notices], []
    for interval in calculator.intervals:
        hazard, variances = calculator.hazards(x, stratum, interval)
        fields = wald.risk_fields(hazard, variances, found.method.confidence)
        labels = {"kind": "pure_risk", "name": profile_names(table)}
        frames.append(
            estimate_frame({**labels, "from": interval.start, "to": interval.end, **fields})
        )
    warn(notices)
    return Risks(
        frame=pl.concat(frames),
        title=found.title,
        confidence=found.method.confidence,
        warnings=stored(notices),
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


def _calculator(result: Result, name: str) -> Calculator:
    if (estimator := result.method.estimator) != "design":
        raise SpecError(
            f"{name} was fitted with `estimator: {estimator}`, which gives no risks. "
            "Fit it again with `estimator: design`."
        )
    calculator = shaped(Calculator, result.model, name)
    if not calculator.intervals or not calculator.is_consistent():
        raise damaged(name, "the parts of its `model` do not fit together")
    if not _agrees(calculator, result) or not 0 < result.method.confidence < 1:
        raise damaged(name, "its `model` and its `estimates` disagree")
    return calculator


def _agrees(calculator: Calculator, result: Result) -> bool:
    """The coefficients and baseline hazards draw on all of the model, so they reveal an edit."""
    variances = {name: np.diagonal(one) for name, one in calculator.covariance.items()}
    parts = [(np.array(calculator.coefficients), variances)]
    parts += [calculator.baselines(interval) for interval in calculator.intervals]
    ours = np.hstack([[values, v["variance"], v["robust_variance"]] for values, v in parts]).T
    rows = [(row.estimate, row.variance, row.robust_variance) for row in result.estimates]
    theirs = np.array(rows[: len(ours)], dtype=float)
    return ours.shape == theirs.shape and np.allclose(ours, theirs, 1e-7, 0, equal_nan=True)
