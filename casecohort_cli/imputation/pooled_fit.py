"""The results of fitting each imputation, as one result."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from statistics import fmean

import numpy as np

from casecohort_cli.engine import rubin
from casecohort_cli.errors import DataError, first_few
from casecohort_cli.estimands.catalogue import KINDS
from casecohort_cli.estimands.imputed import OTHER_LINES, pooled_rows, pooled_test
from casecohort_cli.imputation.curves import pooled_curves
from casecohort_cli.imputation.description import mean_of, pooled_description
from casecohort_cli.imputation.stack import Stack
from casecohort_cli.notices import Notice
from casecohort_cli.results.estimates import Estimate
from casecohort_cli.results.fit import Covariance, Diagnostics, Matrix, Result
from casecohort_cli.results.risk_model import RiskModel
from casecohort_cli.results.shape import LevelSummary


def pooled_result(stack: Stack, each: Sequence[Result]) -> Result:
    """`each` is in the order of the stack's runs, and was fitted under one coding."""
    first = each[0]
    confidence = first.method.confidence
    _check_rows(stack, each)
    estimates = tuple(_estimates(each, confidence))
    stack.note(_lost_intervals(each, estimates))
    model = _coefficients([result.risk_model for result in each])
    covariance = Covariance(
        first.covariance.names,
        _matrix(model, "variance"),
        _matrix(model, "robust_variance"),
    )
    return replace(
        first,
        **vars(pooled_description(stack, each)),
        estimates=estimates,
        covariance=covariance,
        joint_tests=tuple(map(pooled_test, zip(*(one.joint_tests for one in each), strict=True))),
        tests=tuple(map(pooled_test, zip(*(one.tests for one in each), strict=True))),
        levels=tuple(map(_level, zip(*(one.levels for one in each), strict=True))),
        diagnostics=_diagnostics([one.diagnostics for one in each if one.diagnostics]),
        risk_model=model,
        imputed_models=tuple(result.risk_model for result in each),
        curves=tuple(pooled_curves([result.curves for result in each], confidence)),
    )


def _check_rows(stack: Stack, each: Sequence[Result]) -> None:
    expected = [row.key for row in each[0].estimates]
    for number, result in zip(stack.runs, each, strict=True):
        keys = [row.key for row in result.estimates]
        if keys != expected:
            odd = sorted({name for _, name, _, _ in set(keys) ^ set(expected)})
            raise DataError(
                f"Imputation {number} and the first do not estimate the same things "
                f"({first_few(odd, repr)}). An imputed group or baseline stratum must occur in "
                "every one: merge the rare levels. With an imputed `subgroup`, set `risk.interval`."
            )


def _estimates(each: Sequence[Result], confidence: float) -> Iterator[Estimate]:
    together = zip(*(result.estimates for result in each), strict=True)
    for kind, of_kind in groupby(together, key=lambda rows: rows[0].kind):
        yield from pooled_rows(KINDS[kind].scale, list(zip(*of_kind, strict=True)), confidence)


def _lost_intervals(each: Sequence[Result], pooled: Sequence[Estimate]) -> Iterator[Notice]:
    lost = [
        row.name
        for place, row in enumerate(pooled)
        if row.lower is None and any(one.estimates[place].lower is not None for one in each)
    ]
    if lost:
        yield Notice(
            "no_pooled_interval",
            f"Some imputations give no interval for {first_few(list(dict.fromkeys(lost)), repr)}, "
            "as where a group has no event, so there is no pooled one. Merge sparse groups.",
        )


def _coefficients(models: Sequence[RiskModel]) -> RiskModel:
    """The pooled coefficients, and no hazards: a risk is pooled from every imputation's own."""
    betas = np.array([model.coefficients for model in models])
    between = rubin.between_covariance(betas)
    covariance = {}
    for name in models[0].covariance:
        within = np.array([model.covariance[name] for model in models], dtype=float).mean(axis=0)
        if name not in OTHER_LINES:
            within = within.reshape(between.shape) + between
        covariance[name] = tuple(map(tuple, within.tolist()))
    coefficients = tuple(betas.mean(axis=0).tolist())
    return replace(
        models[0],
        coefficients=coefficients,
        covariance=covariance,
        centre=(),
        intervals=(),
        df=None,
    )


def _matrix(model: RiskModel, name: str) -> Matrix:
    return tuple(map(tuple, np.array(model.covariance[name], dtype=float).tolist()))


def _level(each: Sequence[LevelSummary]) -> LevelSummary:
    return replace(
        each[0],
        cases=round(fmean(level.cases for level in each)),
        analysed=round(fmean(level.analysed for level in each)),
        person_time=mean_of([level.person_time for level in each]),
        median=mean_of([level.median for level in each]),
    )


def _diagnostics(each: Sequence[Diagnostics]) -> Diagnostics | None:
    """A person's influence differs with each imputed value, so no rows are named."""
    if not each:
        return None
    tests = zip(*(one.proportional_hazards for one in each), strict=True)
    return Diagnostics(tuple(map(pooled_test, tests)), mean_of([one.concordance for one in each]))
