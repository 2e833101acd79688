"""From a sample to a fitted model. Every command fits through here."""

from collections.abc import Iterable
from dataclasses import replace
from importlib import import_module
from typing import Protocol, cast

from casecohort_cli.design.calibration.raking import raking_cautions
from casecohort_cli.engine.arrays import Floats
from casecohort_cli.model.fitted import DesignModel, FittedModel
from casecohort_cli.model.sample import AnalysisSample
from casecohort_cli.model.small_sample import corrected
from casecohort_cli.notices import Notice
from casecohort_cli.results.design import VarianceKind
from casecohort_cli.terms.idle import idle_notices


class Estimator(Protocol):
    """What each module of `model/estimators/` has."""

    def fit(self, sample: AnalysisSample, start: Floats | None, wanted: slice) -> FittedModel:
        """All of β, from a `start` if one is known, and the covariance of the `wanted` columns."""

    def variance_kind(self, sample: AnalysisSample) -> VarianceKind:
        """The variance that a fit will give, as far as is known beforehand."""

    def cautions(self, sample: AnalysisSample) -> Iterable[Notice]:
        """What it assumes of these rows and weights, or leaves unused."""


# By family.
_MODULES = {
    "design": "design_weights",
    "classic": "classic",
    "swapped": "swapped",
    "conditional": "conditional",
}


def estimator_of(sample: AnalysisSample) -> Estimator:
    """The estimator that the spec chose. Only its module is loaded."""
    module = _MODULES[sample.phase_two.estimator.family]
    return cast(Estimator, import_module(f"{__package__}.estimators.{module}"))


def fit_model(
    sample: AnalysisSample, start: Floats | None = None, wanted: slice = slice(None)
) -> FittedModel:
    """Fit under the spec's `inference`. The model's notices include the sample's cautions."""
    model = estimator_of(sample).fit(sample, start, wanted)
    notices = (*model.notices, *sample.shared(sample_cautions))
    if isinstance(model, DesignModel) and model.raking is not None:
        notices += tuple(raking_cautions(sample.weights, model.weights))
    model = replace(model, notices=notices, wanted=wanted)
    return corrected(model) if sample.phase_two.inference == "small_sample" else model


def sample_cautions(sample: AnalysisSample) -> tuple[Notice, ...]:
    """What the rows and weights assume that the spec did not say."""
    return (*idle_notices(sample.coded, sample.population), *estimator_of(sample).cautions(sample))
