"""`fit --diagnostics`: proportional hazards, concordance and influential rows."""

import numpy as np

from casecohort_cli.engine.arrays import Floats
from casecohort_cli.engine.diagnostics import concordance, time_trend_score
from casecohort_cli.estimands.study import Prepared
from casecohort_cli.estimands.wald import chi_square
from casecohort_cli.model.fitted import DesignFit
from casecohort_cli.results.fit import Diagnostics, InfluentialRow
from casecohort_cli.terms.coding import column_slices

_INFLUENTIAL = 5


def diagnose(prepared: Prepared, fit: DesignFit, variance: Floats) -> Diagnostics:
    score, influence = time_trend_score(fit.cox, prepared.kept.timeline.times)
    covariance = fit.design.covariance(influence)["variance"]
    parts = zip((term.name for term in prepared.terms), column_slices(prepared.terms), strict=True)
    tests = tuple(
        chi_square(name, score[part], covariance[part, part])
        for name, part in (*parts, ("overall", slice(None)))
    )
    return Diagnostics(tests, concordance(fit.cox), _influential(prepared, fit, variance))


def _influential(
    prepared: Prepared, fit: DesignFit, variance: Floats
) -> tuple[InfluentialRow, ...]:
    shifts = fit.influence / np.sqrt(np.abs(variance))[:, None]
    most = np.abs(shifts).argmax(axis=0)
    shift = shifts[most, np.arange(len(most))]
    place, names = prepared.opened.table.place, fit.cox.names
    return tuple(
        InfluentialRow(place(int(prepared.kept.rows[row])), names[most[row]], float(shift[row]))
        for row in np.argsort(-np.abs(shift), kind="stable")[:_INFLUENTIAL]
    )
