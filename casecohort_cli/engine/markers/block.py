"""A block of markers on their way to their estimates, and where they start."""

from typing import Any

import numpy as np

from casecohort_cli.engine.arrays import Bools, Floats, Ints
from casecohort_cli.engine.markers.adjusters import Adjusters
from casecohort_cli.engine.markers.sums import EventTerms, columns_of, dots, totals, weighted_totals
from casecohort_cli.quick_dataclass import dataclass

# A marker that keeps less of its sum of squares is a copy of the adjusters or of the strata.
_LEAST_OWN_SHARE = 1e-6
# And one that varies less than this beside its mean may be a constant with rounding errors.
_LEAST_VARIATION = 1e-8


@dataclass(frozen=True)
class OpenBlock:
    """The last axis of each array is for the markers. It has length 1 where they all agree."""

    places: Ints  # among the markers that were given
    marker: Floats  # g, centred, and 0 in a blank, (rows, markers)
    event_marker: Floats  # (terms, markers)
    reach: Floats  # the largest |g|
    null_risk: Floats  # r in the null fit, at the marker's own weights, (rows, markers)
    terms: EventTerms
    size: Floats  # the events' weight over the null fit's, by which the frozen information scales
    observed: Floats  # Σ d·z, (p, markers)
    marker_observed: Floats  # Σ d·g
    first_information: Floats
    slopes: Floats  # b, (p, markers)
    shift: Floats  # of z's coefficients from the null fit's, (p, markers)
    beta: Floats

    def only(self, kept: Bools) -> "OpenBlock":
        """The block without the markers that are finished."""
        if kept.all():
            return self
        markers = np.flatnonzero(kept)
        arrays: dict[str, Any] = {
            name: array[markers] if array.ndim == 1 else columns_of(array, markers)
            for name, array in vars(self).items()
            if name != "terms"
        }
        return OpenBlock(terms=self.terms.of_markers(markers), **arrays)


def start_block(adjusters: Adjusters, markers: Floats, weights: Floats) -> OpenBlock:
    """One Newton step from the null fit, for the markers that have an estimate of their own.

    `markers` is (markers, all rows). So is `weights`, or it is one row for them all.
    """
    sets = adjusters.sets
    null = adjusters.null
    ratio = weights / np.where(adjusters.weights > 0, adjusters.weights, np.inf)
    centred, centre = _centred(markers, ratio > 0)
    reach = np.maximum(centred.max(axis=1), -centred.min(axis=1))
    by_row = centred.T.copy()
    marker = adjusters.at_risk_rows(by_row)
    event_marker = by_row.take(adjusters.events, axis=0)
    ratio = ratio.T.copy()
    row_ratio = adjusters.at_risk_rows(ratio)
    event_weight = ratio.take(adjusters.events, axis=0) * null.event_weight[:, None]
    terms = sets.terms(event_weight, row_ratio)
    size = np.ones(len(markers)) * totals(terms.weight) / null.term_weight.sum()

    risk = row_ratio * null.point.risk[adjusters.rows, None]
    total = sets.at_risk(risk, terms) + terms.left_out
    marker_risk = marker * risk
    mean = sets.at_risk(marker_risk, terms) / total
    exposure = sets.over_follow_up(terms.weight / total, terms)
    expected = risk * exposure
    squares = weighted_totals(marker_risk * marker, exposure)
    reweighted = marker if (row_ratio == 1).all() else marker * row_ratio
    slopes = adjusters.information_with @ reweighted / size
    information = squares - weighted_totals(mean * mean, terms.weight) - size * dots(slopes, slopes)
    observed = adjusters.event_z.T @ terms.event_weight
    marker_observed = weighted_totals(event_marker, terms.event_weight)
    # Blanks move the adjusters' score away from 0.
    score = observed - adjusters.z.T @ expected
    marker_score = marker_observed - weighted_totals(mean, terms.weight)
    beta = (marker_score - dots(slopes, score)) / information
    block = OpenBlock(
        places=np.arange(len(markers)),
        marker=marker,
        event_marker=event_marker,
        reach=reach,
        null_risk=risk,
        terms=terms,
        size=size,
        observed=observed,
        marker_observed=marker_observed,
        first_information=information,
        slopes=slopes,
        shift=score / size - beta * slopes,
        beta=beta,
    )
    varies = (information > _LEAST_OWN_SHARE * squares) & (reach > _LEAST_VARIATION * abs(centre))
    return block.only(varies & adjusters.survive(row_ratio == 0))


def _centred(markers: Floats, known: Bools) -> tuple[Floats, Floats]:
    """The markers less their means, with 0 in the blanks; and the means."""
    if known.all():
        centre = markers.mean(axis=1)
        return markers - centre[:, None], centre
    centred = np.where(known, markers, 0.0)
    centre = centred.sum(axis=1) / known.sum(axis=1)
    centred -= centre[:, None]
    centred *= known
    return centred, centre
