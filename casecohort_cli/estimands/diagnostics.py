"""`fit --diagnostics`: proportional hazards, concordance and influential rows."""

from collections.abc import Callable

import numpy as np

from casecohort_cli.engine.diagnostics import concordance, time_trend_score
from casecohort_cli.estimands.coefficients import chi_square
from casecohort_cli.model.fitted import DesignModel
from casecohort_cli.results.fit import ChiSquare, Diagnostics, InfluentialRow
from casecohort_cli.terms.coding import column_slices

_INFLUENTIAL = 5


def diagnose(model: DesignModel, place: Callable[[int], str]) -> Diagnostics:
    """`place` names a row of the file."""
    tests = _proportional_hazards(model)
    return Diagnostics(tests, concordance(model.cox), _influential(model, place))


def _proportional_hazards(model: DesignModel) -> tuple[ChiSquare, ...]:
    terms = model.sample.terms
    score, influence = time_trend_score(model.cox, model.sample.phase_two.timeline.times)
    covariance = model.variance.covariance(influence)["variance"]
    by_term = zip((term.name for term in terms), column_slices(terms), strict=True)
    return tuple(
        chi_square(name, score[columns], covariance[columns, columns])
        for name, columns in (*by_term, ("overall", slice(None)))
        if len(score[columns])  # a term may have lost its only level to a lack of cases
    )


def _influential(model: DesignModel, place: Callable[[int], str]) -> tuple[InfluentialRow, ...]:
    se = np.sqrt(np.abs(model.covariance["variance"].diagonal()))
    shifts = model.influence / se[:, None]
    most_moved = np.abs(shifts).argmax(axis=0)
    shift = shifts[most_moved, np.arange(len(most_moved))]
    rows = model.sample.phase_two.rows
    names = model.sample.names
    return tuple(
        InfluentialRow(place(int(rows[row])), names[most_moved[row]], float(shift[row]))
        for row in np.argsort(-np.abs(shift), kind="stable")[:_INFLUENTIAL]
    )
