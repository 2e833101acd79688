"""Newton's method for a block of markers, with the adjusters' information frozen.

A full Newton step costs O(n p²), for the information among the adjusters z. One marker hardly
changes that, so it stays as in the null fit, while the score and the marker's own row of the
information are exact. A pass then costs O(n p), and the passes converge to the exact estimate.

With the marker g, and its `slopes` b on z under the information, the marker's `own` part is
x = g − z·b. The information between x and z is 0 once b has converged. So the marker's inverse
information is 1 over x's, and its influence is x's score residual times that.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from casecohort_cli.engine.arrays import Bools, Floats, Ints
from casecohort_cli.engine.cox import SMALL_MOVE, CoxFit
from casecohort_cli.engine.markers.adjusters import Adjusters
from casecohort_cli.engine.markers.block import OpenBlock, start_block
from casecohort_cli.engine.markers.sums import dots, totals, weighted_totals
from casecohort_cli.quick_dataclass import dataclass

_MOST_PASSES = 12
# The last step, in standard errors. What is left after it is of the order of its square.
_SMALL_STEP = 1e-3
# The variance is that of the point before the last step. So that step may move no row's log
# hazard by more than `SMALL_MOVE`, nor the own part by more than this, in its SDs.
_SMALL_TURN = 2e-5
# Information that grows or shrinks by more marks a step that overshot, or an infinite estimate.
_MOST_CHANGE = 10
# Running sums keep 9 digits while the total risk is at most this many risk sets' worth.
_MOST_SPREAD = 1e7
# A case that is in no risk set can have any log hazard here, though the full fit would overflow.
_MOST_LOG_HAZARD = 80


@dataclass(frozen=True)
class BlockFit:
    """The markers' fits. One that is not `solved` has no numbers to use, and needs a `CoxFit`."""

    solved: Bools  # (markers,)
    beta: Floats  # (markers, p + 1): the adjusters' coefficients, then the marker's
    inverse_information: Floats  # of the marker's coefficient, (markers,)
    influence: Floats  # u of that coefficient, (markers, rows)
    at_risk: Floats  # the part of u that comes from being at risk
    events: Ints  # that have someone at risk, (markers,)


@dataclass(frozen=True)
class _PassSums:
    """What one pass over the rows gives."""

    mean: Floats  # x̄, (terms, markers)
    at_risk: Floats  # the at-risk part of x's score residual, (rows, markers)
    score: Floats  # z's, (p, markers)
    own_score: Floats
    across: Floats  # the information between z and x, (p, markers)
    own_information: Floats
    spread: Floats  # the total risk over that of a typical risk set


class BlockCox:
    """Fits markers beside the columns of `null`, each on all its rows or on some of them."""

    def __init__(self, null: CoxFit) -> None:
        self._adjusters = Adjusters(null)

    def fit(self, markers: Floats, weights: Sequence[Floats]) -> BlockFit:
        """`markers` is (markers, rows). It is quicker if all their `weights` are one array.

        A weight of 0 marks a blank, where the marker may hold anything. A marker's last digits
        depend on its place among the others.
        """
        count, rows = markers.shape
        shared = all(own is weights[0] for own in weights)
        found = BlockFit(
            solved=np.zeros(count, dtype=bool),
            beta=np.zeros((count, len(self._adjusters.null.beta) + 1)),
            inverse_information=np.zeros(count),
            influence=np.zeros((count, rows)),
            at_risk=np.zeros((count, rows)),
            events=np.zeros(count, dtype=np.intp),
        )
        # What is not finite fails every test below, and stays within its own marker's column.
        with np.errstate(all="ignore"):
            block = start_block(
                self._adjusters, markers, np.array(weights[:1] if shared else weights)
            )
            for _ in range(_MOST_PASSES):
                if len(block.places):
                    block = self._step(block, found)
        return found

    def _step(self, block: OpenBlock, found: BlockFit) -> OpenBlock:
        """Move every marker one step. Those that have converged go to `found`."""
        sums = self._add_up(block)
        turn = sums.across / block.size
        turned = dots(sums.across, turn)
        information = sums.own_information - turned
        step = (sums.own_score - dots(turn, sums.score)) / information
        adjusters_step = sums.score / block.size
        slopes = block.slopes + turn
        shift = block.shift + adjusters_step - step * slopes
        moved = replace(block, slopes=slopes, shift=shift, beta=block.beta + step)

        growth = information / block.first_information
        sound = (growth > 1 / _MOST_CHANGE) & (growth < _MOST_CHANGE) & (sums.spread < _MOST_SPREAD)
        sound &= np.abs(moved.beta) * block.reach < _MOST_LOG_HAZARD
        length = np.sqrt(dots(adjusters_step, adjusters_step))
        move = length * self._adjusters.reach + np.abs(step) * block.reach
        # Each is the share of its tolerance that the step takes up.
        estimate_error = np.sqrt(block.size * length**2 + information * step**2) / _SMALL_STEP
        influence_error = np.maximum(move / SMALL_MOVE, np.sqrt(turned / information) / _SMALL_TURN)
        done = sound & (estimate_error < 1) & (influence_error < 1)
        if done.any():
            squares = self._record_influences(block, sums, information, done, found)
            # An influence that is small for its information needs more digits.
            done &= influence_error < squares * information
            places = block.places[done]
            found.solved[places] = True
            found.beta[places, :-1] = self._adjusters.coefficients(shift[:, done])
            found.beta[places, -1] = moved.beta[done]
            found.inverse_information[places] = 1 / information[done]
        return moved.only(sound & ~done)

    def _add_up(self, block: OpenBlock) -> _PassSums:
        adjusters = self._adjusters
        sets = adjusters.sets
        terms = block.terms
        own = adjusters.z @ -block.slopes
        own += block.marker
        # The change in the log hazard since the null fit. Its `exp` is four times as fast in
        # single precision, which moves an estimate by about 1e-7 of its standard error.
        change = np.multiply(own, block.beta, dtype=np.float32)
        change += adjusters.single_z @ (block.shift + block.beta * block.slopes).astype(np.float32)
        risk = np.exp(change, out=change).astype(float)
        risk *= block.null_risk

        inverse_total = 1 / (sets.at_risk(risk, terms) + terms.left_out)
        hazard = terms.weight * inverse_total
        mean = sets.at_risk(risk * own, terms)
        mean *= inverse_total
        expected = sets.over_follow_up(hazard, terms)
        expected *= risk
        at_risk = sets.over_follow_up(hazard * mean, terms)
        at_risk *= risk
        total_risk = totals(risk)
        # The risks are not needed again, and their array is in the cache.
        at_risk -= np.multiply(expected, own, out=risk)
        own_observed = block.marker_observed - dots(block.slopes, block.observed)
        return _PassSums(
            mean=mean,
            at_risk=at_risk,
            score=block.observed - adjusters.z.T @ expected,
            own_score=own_observed - weighted_totals(mean, terms.weight),
            across=-(adjusters.z.T @ at_risk),
            own_information=-dots(own, at_risk),
            spread=total_risk * totals(np.abs(hazard)) / totals(terms.weight),
        )

    def _record_influences(
        self, block: OpenBlock, sums: _PassSums, information: Floats, done: Bools, found: BlockFit
    ) -> Floats:
        """Returns the sum of squares of each influence that it recorded."""
        adjusters = self._adjusters
        terms = block.terms
        as_event = adjusters.event_z @ -block.slopes
        as_event += block.event_marker
        as_event -= adjusters.sets.tied_mean(sums.mean, terms)
        as_event *= terms.event_weight
        at_risk = adjusters.on_all_rows(sums.at_risk)
        events = np.broadcast_to(totals(1 - terms.left_out), done.shape)
        squares = np.zeros(len(done))
        for column in np.flatnonzero(done):
            place = block.places[column]
            found.events[place] = events[column]
            inverse = 1 / information[column]
            influence = found.influence[place]
            influence[:] = np.multiply(at_risk[column], inverse, out=found.at_risk[place])
            np.add.at(influence, adjusters.events, as_event[:, column] * inverse)
            squares[column] = influence @ influence
        return squares
