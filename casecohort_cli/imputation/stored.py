"""A stored result of imputations keeps each one's risk model, so that `risk` can pool them."""

from collections.abc import Sequence

import numpy as np

from casecohort_cli.engine.arrays import Floats
from casecohort_cli.engine.variance import Uncertainty
from casecohort_cli.estimands.calculator import RiskCalculator
from casecohort_cli.estimands.imputed import pooled_fields
from casecohort_cli.estimands.scales import LINEAR, LOG, Fields
from casecohort_cli.results.fit import Result
from casecohort_cli.results.stored import damaged

_CHECKED = ("estimate", "variance", "robust_variance")


def imputed_calculators(result: Result, name: str) -> list[RiskCalculator]:
    """One for each imputation. They share their coding, strata and intervals."""
    calculators = [RiskCalculator(model) for model in result.imputed_models or ()]
    imputed = result.method.imputation
    whole = imputed is not None and len(calculators) == imputed.count > 1
    if not whole or not all(_alike(one, calculators[0]) for one in calculators):
        raise damaged(name, "its `imputed_models` do not fit together")
    confidence = result.method.confidence
    if not 0 < confidence < 1 or not _agree(calculators, result):
        raise damaged(name, "its `imputed_models` and its `estimates` disagree")
    return calculators


def _alike(one: RiskCalculator, first: RiskCalculator) -> bool:
    def frame(calculator: RiskCalculator) -> object:
        model = calculator.model
        spans = [(interval.start, interval.end) for interval in model.intervals]
        strata = [stratum.codes for stratum in model.strata]
        return model.terms, strata, spans, list(model.covariance), model.df is None

    return bool(one.model.intervals) and one.is_consistent() and frame(one) == frame(first)


def _agree(calculators: Sequence[RiskCalculator], result: Result) -> bool:
    """The pooled coefficients and baseline hazards draw on all of every model."""
    confidence = result.method.confidence
    blocks = [pooled_fields(LINEAR, [_coefficients(one) for one in calculators], confidence)]
    for place in range(len(calculators[0].model.intervals)):
        baselines = (one.baselines(one.model.intervals[place]) for one in calculators)
        blocks.append(pooled_fields(LOG, [_fields(*one) for one in baselines], confidence))
    ours = np.hstack([[block[field] for field in _CHECKED] for block in blocks]).T
    rows = [[getattr(row, field) for field in _CHECKED] for row in result.estimates[: len(ours)]]
    theirs = np.array(rows, dtype=float)
    return ours.shape == theirs.shape and np.allclose(ours, theirs, 1e-7, 0, equal_nan=True)


def _coefficients(calculator: RiskCalculator) -> Fields:
    model = calculator.model
    variances = {
        name: np.array([row[place] for place, row in enumerate(matrix)], dtype=float)
        for name, matrix in model.covariance.items()
    }
    return _fields(np.array(model.coefficients), Uncertainty(variances))


def _fields(estimate: Floats, uncertainty: Uncertainty) -> Fields:
    return {"estimate": estimate, **uncertainty.variances}
