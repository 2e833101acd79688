"""From a sample to a fitted model. Every command fits through here."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Protocol

import numpy as np

from casecohort_cli.design.calibration.raking import raking_cautions
from casecohort_cli.engine.arrays import Floats
from casecohort_cli.errors import counted
from casecohort_cli.model.estimators import classic, design_weights
from casecohort_cli.model.fitted import DesignModel, FittedModel
from casecohort_cli.model.sample import AnalysisSample
from casecohort_cli.notices import Notice
from casecohort_cli.results.design import VarianceKind

# With fewer subcohort members than this in a typical risk set, intervals miss too often.
FEW_MEMBERS = 40


class Estimator(Protocol):
    """What each module of `model/estimators/` has."""

    def fit(self, sample: AnalysisSample, start: Floats | None, wanted: slice) -> FittedModel:
        """All of β, from a `start` if one is known, and the covariance of the `wanted` columns."""

    def variance_kind(self, sample: AnalysisSample) -> VarianceKind:
        """The variance that a fit will give, as far as is known beforehand."""

    def cautions(self, sample: AnalysisSample) -> Iterable[Notice]:
        """What it assumes of these rows and weights, or leaves unused."""


_FAMILIES: dict[str, Estimator] = {"design": design_weights, "classic": classic}


def estimator_of(sample: AnalysisSample) -> Estimator:
    """The estimator that the spec chose."""
    return _FAMILIES[sample.phase_two.estimator.family]


def fit_model(
    sample: AnalysisSample, start: Floats | None = None, wanted: slice = slice(None)
) -> FittedModel:
    """Fit the sample. The model's notices include the sample's cautions."""
    model = estimator_of(sample).fit(sample, start, wanted)
    notices = (*model.notices, *sample.shared(sample_cautions))
    if isinstance(model, DesignModel) and model.raking is not None:
        notices += tuple(raking_cautions(sample.weights, model.weights))
    return replace(model, notices=notices)


def sample_cautions(sample: AnalysisSample) -> tuple[Notice, ...]:
    """What the rows and weights assume that the spec did not say, and where theory wears thin."""
    return (*estimator_of(sample).cautions(sample), *_thin_risk_sets(sample))


def _thin_risk_sets(sample: AnalysisSample) -> Iterator[Notice]:
    design = sample.phase_two.design
    sets = sample.risk_sets
    if not sample.phase_two.estimator.biased_by_thin_risk_sets or not len(sets.event_row):
        return
    present = sample.present
    rows = np.array([present & design.member, present, present * design.weight], float)
    members, analysed, cohort = np.median(sets.at_risk(rows), axis=1)
    if members < FEW_MEMBERS and cohort > 1.5 * analysed:
        yield Notice(
            "thin_risk_sets",
            f"Half the cases have {counted(round(members), 'subcohort member')} or fewer at risk "
            "beside them. That biases hazard ratios away from 1, and makes intervals too narrow. "
            "Use fewer `model.baseline_strata` if you can, or compare with `estimator: prentice`, "
            "which suffers least.",
        )
