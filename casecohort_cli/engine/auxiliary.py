"""Breslow's and Shin's auxiliary variables, built from covariates predicted for the cohort."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from casecohort_cli.engine.arrays import Bools, Floats, Ints
from casecohort_cli.engine.cox import CoxFit, UnfittableError
from casecohort_cli.engine.raking import Raking, rake
from casecohort_cli.engine.risksets import RiskSets, Timeline
from casecohort_cli.quick_dataclass import dataclass


@dataclass(frozen=True)
class WholeCohort:
    """What building the auxiliary variables needs of every row's follow-up."""

    timeline: Timeline
    inside: Bools  # the rows of the Cox model
    efron: bool
    follow_up: Floats | None  # inside the risk interval; None for Breslow's method

    @cached_property
    def sets(self) -> RiskSets:
        """Of the whole-cohort fit."""
        return RiskSets(self.timeline, self.inside, self.efron)

    def without(self, rows: Bools) -> "WholeCohort":
        """With these rows never at risk."""
        follow_up = None if self.follow_up is None else np.where(rows, 0.0, self.follow_up)
        return WholeCohort(self.timeline, self.inside & ~rows, self.efron, follow_up)


def calibrate(
    cohort: WholeCohort,
    predicted: Floats,
    names: Sequence[str],
    rows: Ints,
    weights: Floats,
    fit: Callable[[Floats], CoxFit],
) -> tuple[Raking, list[str]]:
    """Rake the weights of `rows`; also returns the predicted columns that had to be dropped.

    `fit` fits the real model with given weights, which Shin's second raking needs.
    """
    auxiliary, dropped = _breslow_auxiliary(cohort.sets, predicted, names)
    raking = rake(auxiliary, rows, weights)
    if cohort.follow_up is not None:
        shin = _shin_column(fit(raking.weights), predicted, cohort.follow_up)
        raking = rake(np.vstack([auxiliary, shin]), rows, weights)
    return raking, dropped


def _breslow_auxiliary(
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


def _shin_column(fit: CoxFit, predicted: Floats, follow_up: Floats) -> Floats:
    """Follow-up inside the risk interval, times the predicted relative hazard."""
    followed = follow_up > 0
    score = np.where(followed, fit.beta @ predicted, -np.inf)
    return np.asarray(follow_up * np.exp(score - score.max())) if followed.any() else follow_up
