"""`inference: small_sample`: a fitted model to its corrected twin, which has the same interface."""

from dataclasses import replace

from casecohort_cli.engine.arrays import Floats
from casecohort_cli.engine.cox import SMALL_MOVE
from casecohort_cli.model.estimators.design_weights import design_variance
from casecohort_cli.model.fitted import DesignModel, FittedModel
from casecohort_cli.model.sample import AnalysisSample
from casecohort_cli.model.small_sample.classic import corrected_classic
from casecohort_cli.model.small_sample.design_weights import CorrectedModel, Correction, PlainFit
from casecohort_cli.spec.sections.inference import has_correction


def can_correct(sample: AnalysisSample) -> bool:
    """Whether the sample's estimator has a correction."""
    return has_correction(sample.phase_two.estimator)


def corrected(model: FittedModel) -> FittedModel:
    """The model under small-sample inference. One that is so already comes back as it is."""
    if model.df is not None:
        return model
    if isinstance(model, DesignModel):
        return CorrectedModel.of(model)
    found = corrected_classic(model.sample, model.beta, model.wanted)
    return replace(found, notices=model.notices, uncorrected=model)


def corrected_from(sample: AnalysisSample, beta: Floats, wanted: slice) -> FittedModel:
    """The corrected coefficients of an uncalibrated sample, whose plain `beta` is known already.

    It is for scans, so the refit stops where their fits do: variances are good to about 1e-5.
    """
    if not sample.phase_two.estimator.uses_design_weights:
        return corrected_classic(sample, beta, wanted, SMALL_MOVE)
    assert sample.calibrator is None
    variance = sample.shared(design_variance)
    plain = PlainFit(
        sample.risk_sets, sample.x, sample.names, sample.weights, beta, close_enough=SMALL_MOVE
    )
    found = Correction(sample, plain, variance)
    influence, covariance = found.influence_and_covariance(wanted)
    return FittedModel(
        sample=sample,
        beta=found.beta,
        covariance=covariance,
        variance_kind="design",
        wanted=wanted,
        df=variance.degrees_of_freedom(influence),
    )
