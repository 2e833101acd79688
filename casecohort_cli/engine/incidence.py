"""Many people's absolute risks at once, without an array of people × times.

In one baseline stratum, a person's absolute risk is a smooth function of two numbers: their
relative hazards for the outcome and for the competing event. So it is worked out on a small grid
of such pairs and interpolated, which is exact to rounding. People whose hazards are too large
for that are worked out one by one, in blocks.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from casecohort_cli.engine.arrays import Floats, Ints

# On 16 Chebyshev nodes, exp(−hazard) is interpolated to 1e-13 for hazards of up to 4.
_NODES = 16
_LARGEST_HAZARD = 4.0
_CELLS_A_BLOCK = 1 << 15


class Incidence(NamedTuple):
    """Absolute risks and their derivatives. A first axis of 2 is the outcome, then its rival."""

    risks: Floats  # (people,)
    by_log_relative: Floats  # of each person's risk, (2, people)
    by_increment: Floats  # of Σ share·risk, (2, slots)


def incidence(increments: Floats, relative: Floats, shares: Floats) -> Incidence:
    """The risks over these (2, slots) hazard increments, at (2, people) relative hazards."""
    hazards = relative * increments.sum(axis=1, keepdims=True)
    modest = (hazards <= _LARGEST_HAZARD).all(axis=0)
    if modest.sum() <= _NODES**2:
        return _one_by_one(increments, relative, shares)
    risks = np.empty(len(shares))
    by_log_relative = np.empty(relative.shape)
    by_increment = np.zeros(increments.shape)
    for people, method in ((modest, _interpolated), (~modest, _one_by_one)):
        part = method(increments, relative[:, people], shares[people])
        risks[people] = part.risks
        by_log_relative[:, people] = part.by_log_relative
        by_increment += part.by_increment
    return Incidence(risks, by_log_relative, by_increment)


def risks_over_runs(increments: Floats, relative: Floats, start: Ints, stop: Ints) -> Floats:
    """Each person's absolute risk over a run of slots of their own, start..stop-1."""
    if (start == start[0]).all() and (stop == stop[0]).all():
        return incidence(increments[:, start[0] : stop[0]], relative, np.zeros(len(start))).risks
    risks = np.empty(len(start))
    by_start = np.argsort(start)
    for block in _blocks(len(start), increments.shape[1]):
        people = by_start[block]
        slots = np.arange(start[people].min(), stop[people].max())
        inside = (slots >= start[people, None]) & (slots < stop[people, None])
        own, rival = relative[:, people, None] * increments[:, None, slots] * inside
        survival, share = _survival_and_share(own + rival)
        risks[people] = (survival * share * own).sum(axis=1)
    return risks


def _interpolated(increments: Floats, relative: Floats, shares: Floats) -> Incidence:
    own_nodes, own_basis = _lagrange(relative[0])
    rival_nodes, rival_basis = _lagrange(relative[1])
    grid = np.array(np.meshgrid(own_nodes, rival_nodes, indexing="ij")).reshape(2, -1)
    grid_shares = (own_basis * shares) @ rival_basis.T
    on_grid = _one_by_one(increments, grid, grid_shares.ravel())

    def at_people(values: Floats) -> Floats:
        return np.asarray((own_basis * (values.reshape(_NODES, _NODES) @ rival_basis)).sum(axis=0))

    by_log_relative = np.array([at_people(values) for values in on_grid.by_log_relative])
    return Incidence(at_people(on_grid.risks), by_log_relative, on_grid.by_increment)


def _lagrange(values: Floats) -> tuple[Floats, Floats]:
    """Nodes from 0 to the largest value, and each node's part in each value, (nodes, values)."""
    half_range = values.max() / 2 or 1.0
    points = chebyshev.chebpts1(_NODES)
    at_nodes = chebyshev.chebvander(points, _NODES - 1)
    at_values = chebyshev.chebvander(values / half_range - 1, _NODES - 1)
    return (points + 1) * half_range, (at_values @ np.linalg.inv(at_nodes)).T


def _one_by_one(increments: Floats, relative: Floats, shares: Floats) -> Incidence:
    """The risk is Σ survival·share·own. More hazard at a slot also shrinks every later step."""
    risks = np.empty(len(shares))
    by_log_relative = np.empty(relative.shape)
    by_increment = np.zeros(increments.shape)
    for block in _blocks(len(shares), increments.shape[1]):
        own, rival = relative[:, block, None] * increments[:, None, :]
        total = own + rival
        survival, share = _survival_and_share(total)
        steps = survival * share * own
        risks[block] = steps.sum(axis=1)
        later = risks[block, None] - steps.cumsum(axis=1)
        by_rival = survival * own * _slope_of_share(total, share) - later
        by_own = by_rival + survival * share
        for cause, by_hazard in enumerate((by_own, by_rival)):
            scale = relative[cause, block]
            by_log_relative[cause, block] = scale * (by_hazard @ increments[cause])
            by_increment[cause] += (shares[block] * scale) @ by_hazard
    return Incidence(risks, by_log_relative, by_increment)


def _survival_and_share(total: Floats) -> tuple[Floats, Floats]:
    """The chance of reaching each slot, and φ = (1 − exp(−h))/h for the slot's total hazard h."""
    positive = np.maximum(total, 1e-300)
    return np.exp(total - total.cumsum(axis=1)), -np.expm1(-positive) / positive


def _slope_of_share(total: Floats, share: Floats) -> Floats:
    """φ's derivative, by its series where h is too small to divide by."""
    safe = np.maximum(total, 1e-5)
    return np.where(total < 1e-5, total / 3 - 0.5, (1 - share) / safe - share)


def _blocks(people: int, slots: int) -> Iterator[slice]:
    size = max(_CELLS_A_BLOCK // max(slots, 1), 1)
    return (slice(first, first + size) for first in range(0, people, size))
