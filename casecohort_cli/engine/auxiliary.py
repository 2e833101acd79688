"""Breslow's and Shin's auxiliary variables, built from covariates predicted for the cohort."""

from collections.abc import Sequence

import numpy as np

from casecohort_cli.engine.arrays import Floats
from casecohort_cli.engine.cox import CoxFit, UnfittableError
from casecohort_cli.engine.risksets import RiskSets


def breslow_auxiliary(
    sets: RiskSets, predicted: Floats, names: Sequence[str]
) -> tuple[Floats, list[str]]:
    """A constant and the influences of the whole-cohort fit; and the columns it had to drop."""
    ones = np.ones(predicted.shape[1])
    usable = list(range(len(predicted)))
    influence = np.empty((0, len(ones)))
    while usable:
        x = predicted if len(usable) == len(predicted) else predicted[usable]
        try:
            influence = CoxFit(sets, x, ones, [names[j] for j in usable]).influence()
            break
        except UnfittableError as error:
            usable = [j for place, j in enumerate(usable) if place not in error.columns]
    dropped = [name for j, name in enumerate(names) if j not in usable]
    return np.vstack([ones, influence]), dropped


def shin_column(fit: CoxFit, predicted: Floats, follow_up: Floats) -> Floats:
    """Follow-up inside the risk interval, times the predicted relative hazard."""
    followed = follow_up > 0
    score = np.where(followed, fit.beta @ predicted, -np.inf)
    return np.asarray(follow_up * np.exp(score - score.max())) if followed.any() else follow_up
