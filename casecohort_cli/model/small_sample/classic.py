"""The corrected coefficients of a classic estimator."""

from casecohort_cli.engine.arrays import Floats
from casecohort_cli.engine.small_sample.classic import ClassicCorrection
from casecohort_cli.model.estimators.classic import classic_sample, recipe_of
from casecohort_cli.model.fitted import FittedModel
from casecohort_cli.model.sample import AnalysisSample


def corrected_classic(
    sample: AnalysisSample, beta: Floats, wanted: slice, close_enough: float = 0
) -> FittedModel:
    """The correction has a variance of its own, even where the plain fit has only the robust."""
    found = sample.shared(_correction).correct(sample.x, sample.names, beta, wanted, close_enough)
    return FittedModel(
        sample=sample,
        beta=found.beta,
        covariance={"variance": found.variance, "robust_variance": found.robust_variance},
        variance_kind="classic",
        wanted=wanted,
        df=found.df,
    )


def _correction(sample: AnalysisSample) -> ClassicCorrection:
    phase_two = sample.phase_two
    recipe = recipe_of(sample)
    drawn = classic_sample(sample)
    return ClassicCorrection(recipe, phase_two.timeline, sample.present, drawn, phase_two.efron)
