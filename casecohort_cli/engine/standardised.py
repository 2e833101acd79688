"""A model's risk averaged over people, with its influence. A profile is a single person."""

from collections.abc import Sequence

import numpy as np

from casecohort_cli.engine.arrays import Bools, Floats, Influence, Ints, group_sums
from casecohort_cli.engine.hazard import Hazard
from casecohort_cli.engine.incidence import incidence, risks_over_runs
from casecohort_cli.quick_dataclass import dataclass


@dataclass(frozen=True)
class Cause:
    """The model of one kind of event, and the people whose risks are wanted, in its columns."""

    hazard: Hazard
    of_beta: Floats  # the influence of β, (p, rows)
    x: Floats  # (p, people)
    idle: Bools | bool = False  # those at a level that never has this event, whose hazard is zero

    @property
    def offsets(self) -> Floats:
        """The columns, from the centre at which the hazard is kept."""
        return self.x - self.hazard.fit.centre[:, None]

    @property
    def relative(self) -> Floats:
        """Each person's hazard over that at the centre."""
        return np.where(self.idle, 0.0, np.exp(self.hazard.fit.beta @ self.offsets))

    def influence(self, by_increment: Floats, by_log_relative: Floats) -> Influence:
        """Of an estimate with these derivatives by each slot's hazard and each person's."""
        by_beta = self.hazard.slopes @ by_increment + self.offsets @ by_log_relative
        fixed = self.hazard.influence_at_fixed_beta(by_increment)
        return Influence(fixed.weight + by_beta @ self.of_beta, fixed.direct)


def model_risks(
    causes: Sequence[Cause], stratum: Ints, shares: Floats, slots: Bools
) -> tuple[Floats, Influence]:
    """Each person's risk over `slots`, and the influence of Σ share·risk at fixed shares.

    With one cause it is the pure risk. With two it is the absolute risk of the first.
    """
    if len(causes) == 1:
        return _pure_risks(causes[0], stratum, shares, slots)
    return _absolute_risks(causes, stratum, shares, slots)


def standardised_risk(
    causes: Sequence[Cause], stratum: Ints, rows: Ints, weights: Floats, slots: Bools
) -> tuple[float, Influence]:
    """The weighted mean risk of people who are these `rows` of the fit, with these `weights`."""
    shares = weights / weights.sum()
    risks, influence = model_risks(causes, stratum, shares, slots)
    mean = float(shares @ risks)
    influence.weight[0, rows] += shares * (risks - mean)
    return mean, influence


def predicted_risks(causes: Sequence[Cause], start: Ints, stop: Ints) -> Floats:
    """Each person's risk over a run of slots of their own, start..stop-1."""
    if len(causes) == 1:
        running = np.concatenate([[0.0], causes[0].hazard.increments.cumsum()])
        return np.asarray(-np.expm1(-causes[0].relative * (running[stop] - running[start])))
    increments = np.array([cause.hazard.increments for cause in causes])
    relative = np.array([cause.relative for cause in causes])
    return risks_over_runs(increments, relative, start, stop)


def _pure_risks(
    cause: Cause, stratum: Ints, shares: Floats, slots: Bools
) -> tuple[Floats, Influence]:
    """A risk rests on its stratum's total hazard alone, so people collapse to strata."""
    slot_stratum = cause.hazard.timeline.slot_stratum
    strata = int(max(stratum.max(), slot_stratum.max())) + 1
    baseline = np.bincount(slot_stratum, cause.hazard.increments * slots, strata)[stratum]
    relative = cause.relative
    by_baseline = shares * relative * np.exp(-relative * baseline)
    by_increment = group_sums(stratum, by_baseline[None], strata)[0, slot_stratum] * slots
    return -np.expm1(-relative * baseline), cause.influence(by_increment, by_baseline * baseline)


def _absolute_risks(
    causes: Sequence[Cause], stratum: Ints, shares: Floats, slots: Bools
) -> tuple[Floats, Influence]:
    slot_stratum = causes[0].hazard.timeline.slot_stratum
    increments = np.array([cause.hazard.increments for cause in causes])
    relative = np.array([cause.relative for cause in causes])
    risks = np.zeros(len(shares))
    by_log_relative = np.zeros(relative.shape)
    by_increment = np.zeros(increments.shape)
    for one in np.unique(stratum):
        people = stratum == one
        inside = slots & (slot_stratum == one)
        found = incidence(increments[:, inside], relative[:, people], shares[people])
        risks[people] = found.risks
        by_log_relative[:, people] = found.by_log_relative * shares[people]
        by_increment[:, inside] = found.by_increment
    own, rival = map(Cause.influence, causes, by_increment, by_log_relative)
    return risks, Influence(own.weight + rival.weight, own.direct + rival.direct)
