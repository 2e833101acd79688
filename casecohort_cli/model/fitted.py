"""From weighted, coded rows to coefficients and their variances. `fit` and `scan` share it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from casecohort_cli.design.guesses import Guess, predict_terms
from casecohort_cli.engine.arrays import Floats, Influence
from casecohort_cli.engine.auxiliary import WholeCohort, calibrate
from casecohort_cli.engine.classic import ClassicFit
from casecohort_cli.engine.cox import CoxFit
from casecohort_cli.engine.raking import Raking, rake
from casecohort_cli.engine.variance import Design, Variances
from casecohort_cli.errors import counted, first_few
from casecohort_cli.model.sample import Coded, Weighted
from casecohort_cli.terms.coding import Term, column_names


@dataclass(frozen=True)
class DesignFit:
    """What the default estimator leaves for hazards, risks and diagnostics to build on."""

    cox: CoxFit
    x: Floats
    weights: Floats
    raking: Raking | None
    design: Design
    influence: Floats  # of the coefficients asked for


@dataclass(frozen=True)
class Estimation:
    terms: tuple[Term, ...]
    beta: Floats
    covariance: Variances  # of the coefficients asked for
    notices: tuple[str, ...]
    fit: DesignFit | None = None  # the classic estimators have none
    robust_instead: bool = False


def estimate(
    weighted: Weighted,
    coded: Sequence[Coded],
    guesses: Sequence[Guess],
    start: Floats | None = None,
    wanted: slice = slice(None),
) -> Estimation:
    """All of β, and the covariance of the `wanted` columns."""
    terms = tuple(one.term for one in coded)
    x, names = np.vstack([one.x for one in coded]), column_names(terms)
    if weighted.kept.estimator != "design":
        classic = weighted.classic.fit(x, names, start, wanted)
        variances = {"variance": classic.variance, "robust_variance": classic.robust_variance}
        notices = tuple(_of_classic(classic))
        return Estimation(terms, classic.beta, variances, notices, None, classic.robust_instead)

    def fit(weights: Floats) -> CoxFit:
        nonlocal start
        cox = CoxFit(weighted.sets, x, weights, names, start)
        start = cox.beta
        return cox

    kept, raking, dropped = weighted.kept, None, list[str]()
    if isinstance(kept.auxiliary, WholeCohort):
        parts = [one.x for one in coded], [one.finite for one in coded]
        predicted = predict_terms(terms, *parts, guesses, kept.rows, weighted.weights)
        raking, dropped = calibrate(
            kept.auxiliary, predicted, names, kept.rows, weighted.weights, fit
        )
    elif kept.auxiliary is not None:
        raking = rake(kept.auxiliary, kept.rows, weighted.weights)
    weights = weighted.weights if raking is None else raking.weights
    design = weighted.design if raking is None else weighted.calibrated_design(raking)
    cox = fit(weights)
    influence = cox.influence(wanted)
    covariance = design.covariance(Influence.of_weights(influence))
    fitted = DesignFit(cox, x, weights, raking, design, influence)
    return Estimation(
        terms, cox.beta, covariance, tuple(_unpredicted(terms, guesses, dropped)), fitted
    )


def _of_classic(fit: ClassicFit) -> Iterator[str]:
    if fit.empty_events:
        events = counted(fit.empty_events, "event")
        yield f"The fit leaves out {events} with no subcohort member at risk."
    if fit.robust_instead:
        yield "Risk sets are too small for the Self-Prentice variance, so the robust one is used."


def _unpredicted(
    terms: Sequence[Term], guesses: Sequence[Guess], dropped: Sequence[str]
) -> Iterator[str]:
    pairs = list(zip(terms, guesses, strict=False))
    known = {term.name for term, guess in pairs if guess.predictors is None}
    if poor := [
        term.name
        for term, guess in pairs
        if set(term.names) <= set(dropped) or (term.name not in known and set(guess.names) <= known)
    ]:
        yield (
            f"Calibration gains little for {first_few(poor, repr)}: its prediction adds nothing to "
            "the model's other terms. A proxy under `calibration.predictors` would help."
        )
