"""Log relative hazards, with their hazard ratios, joint tests and splines' curves."""

from collections.abc import Iterator
from typing import Self

import numpy as np

from casecohort_cli.engine import inference
from casecohort_cli.engine.arrays import Floats, Influence
from casecohort_cli.engine.variance import Uncertainty
from casecohort_cli.estimands.base import Answering, Estimand, Kind, Question
from casecohort_cli.estimands.request import Request
from casecohort_cli.estimands.scales import LINEAR, Fields
from casecohort_cli.model.fitted import DesignModel, FittedModel
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.results.estimates import Estimate
from casecohort_cli.results.evidence import Evidence
from casecohort_cli.results.fit import ChiSquare, Covariance, Curve, Matrix
from casecohort_cli.terms.coding import Coding, column_slices

COEFFICIENT = Kind("log_relative_hazard", "Log relative hazard", LINEAR, table="hazard_ratios")
_SPLINE_POINTS = 80


@dataclass(frozen=True)
class Coefficients(Question):
    """Every model has them, whatever its estimator."""

    kinds = (COEFFICIENT,)

    @classmethod
    def ask(cls, request: Request) -> Self:
        return cls()

    def estimands(self, model: DesignModel) -> Iterator[Estimand]:
        for place, name in enumerate(model.sample.names):
            influence = Influence.of_weights(model.influence[place : place + 1])
            yield Estimand(COEFFICIENT, name, float(model.beta[place]), influence)

    def rows(self, fit: Answering) -> Iterator[Estimate]:
        """From the model's covariance, which an estimator without influences has too."""
        model = fit.model
        uncertainty = fit.reported(model.uncertainty_of_beta)
        fields = coefficient_fields(model.beta, uncertainty, fit.confidence)
        if isinstance(model, DesignModel) and model.is_of_whole_cohort:
            fields["model_variance"] = model.cox.inverse_information.diagonal()
        yield from COEFFICIENT.rows(model.sample.names, fields)

    def curves(self, fit: Answering) -> Iterator[Curve]:
        terms = fit.model.sample.terms
        for term, columns in zip(terms, column_slices(terms), strict=True):
            coding = term.factors[0]
            if len(term.factors) == 1 and coding.kind == "spline" and coding.span is not None:
                yield _spline_curve(fit, term.name, coding, columns)


def coefficient_fields(beta: Floats, uncertainty: Uncertainty, confidence: float) -> Fields:
    """With p values and hazard ratios."""
    fields = COEFFICIENT.scale.fields(beta, uncertainty, confidence, tested=True)
    with np.errstate(all="ignore"):
        fields["hazard_ratio"] = np.exp(beta)
        fields["hazard_ratio_lower"] = np.exp(fields["lower"])
        fields["hazard_ratio_upper"] = np.exp(fields["upper"])
    return fields


def coefficient_covariance(model: FittedModel) -> Covariance:
    """As a result stores it."""
    design = _matrix(model.covariance["variance"])
    robust = _matrix(model.covariance["robust_variance"])
    return Covariance(tuple(model.sample.names), design, robust)


def joint_tests(model: FittedModel) -> tuple[ChiSquare, ...]:
    """A Wald test of each term that has several columns."""
    terms = model.sample.terms
    covariance = model.covariance["variance"]
    return tuple(
        chi_square(
            term.name, model.beta[columns], covariance[columns, columns], _df(model, columns)
        )
        for term, columns in zip(terms, column_slices(terms), strict=True)
        if len(term.names) > 1
    )


def chi_square(
    name: str, estimate: Floats, covariance: Floats, df: Floats | None = None
) -> ChiSquare:
    """The Wald test that all these estimates are zero; on F, if they have degrees of freedom."""
    statistic = inference.wald_statistic(estimate, covariance)
    columns = len(estimate)
    if statistic is None:
        return ChiSquare(name, None, columns, None)
    if df is None:
        p_value = inference.chi_square_p_value(statistic, columns)
        return ChiSquare(name, statistic, columns, p_value, None, Evidence.of(estimate, covariance))
    harmonic_mean = float(columns / (1 / df).sum())
    p_value = inference.f_p_value(statistic, columns, harmonic_mean)
    evidence = Evidence.of(estimate, covariance, harmonic_mean)
    return ChiSquare(name, statistic, columns, p_value, harmonic_mean, evidence)


def _df(model: FittedModel, columns: slice) -> Floats | None:
    return None if model.df is None else model.df[columns]


def _matrix(values: Floats) -> Matrix:
    return tuple(map(tuple, values.tolist()))


def _spline_curve(fit: Answering, name: str, coding: Coding, columns: slice) -> Curve:
    """Against the middle of the knots, and a little past the outer ones, where data are sparse."""
    assert coding.span is not None
    knots = coding.points
    margin = (knots[-1] - knots[0]) / 6
    low = max(knots[0] - margin, coding.span[0])
    high = min(knots[-1] + margin, coding.span[1])
    reference = float(np.median(knots))
    values: Floats = np.sort([*np.linspace(low, high, _SPLINE_POINTS), reference])
    contrast = coding.columns(values) - coding.columns(np.array([reference]))
    covariance = fit.model.covariance["variance"][columns, columns]
    df = _df(fit.model, columns)
    if df is not None:
        df = inference.df_of_contrasts(contrast, covariance, df)
    uncertainty = Uncertainty({"variance": (contrast * (covariance @ contrast)).sum(axis=0)}, df)
    fields = coefficient_fields(fit.model.beta[columns] @ contrast, uncertainty, fit.confidence)
    return Curve(
        kind="hazard_ratio",
        name=name,
        axis=coding.source,
        x=tuple(values.tolist()),
        estimate=tuple(fields["hazard_ratio"].tolist()),
        lower=tuple(fields["hazard_ratio_lower"].tolist()),
        upper=tuple(fields["hazard_ratio_upper"].tolist()),
        reference=reference,
    )
