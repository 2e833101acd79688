"""What was understood of the follow-up and of the terms' columns, for `check` to show."""

import numpy as np

from casecohort_cli.columns.variables import Variable
from casecohort_cli.engine.arrays import Bools
from casecohort_cli.model.study import CheckedStudy
from casecohort_cli.results.preparation import FollowUpSummary, LevelCount, Understood, ValueSummary


def understood(study: CheckedStudy) -> Understood:
    """Each column or expression behind a term is summarised once, on the sampled rows."""
    rows = study.design.sampled & study.cohort.inside
    case = study.cohort.outcome.case
    sides = {side.factor.source: side for one in study.covariates for side in one.sides}
    values = (
        _values(source, side.variable, side.categorical, rows, case)
        for source, side in sides.items()
        if not side.variable.domain.identifies
    )
    return Understood(_follow_up(study), tuple(values))


def _follow_up(study: CheckedStudy) -> FollowUpSummary:
    cohort = study.cohort
    length = cohort.times.follow_up(None)
    person_time = None
    event_rate = None
    if study.design.cohort_size is not None:
        # The whole cohort is counted if it is in the file, and otherwise estimated.
        weights = cohort.inside.astype(float)
        if not study.design.complete:
            weights *= study.design.weight * study.design.sampled
        person_time = float(weights @ length)
        event_rate = float(weights @ cohort.outcome.case) / person_time
    followed = length[cohort.inside]
    return FollowUpSummary(
        rows=len(followed),
        median=float(np.median(followed)),
        shortest=float(followed.min()),
        longest=float(followed.max()),
        first_entry=cohort.times.first,
        last_exit=cohort.times.last,
        person_time=person_time,
        event_rate=event_rate,
    )


def _values(
    name: str, variable: Variable, categorical: bool, rows: Bools, case: Bools
) -> ValueSummary:
    values = variable.values[rows]
    case = case[rows]
    blank = int(np.isnan(values).sum())
    codes = variable.levels(rows)
    if categorical or set(codes) == {0, 1}:
        levels = (
            LevelCount(
                variable.domain.name(code),
                int((values == code).sum()),
                int(case[values == code].sum()),
            )
            for code in codes
        )
        return ValueSummary(name, blank, tuple(levels))
    smallest, median, largest = np.quantile(values[np.isfinite(values)], [0, 0.5, 1]).tolist()
    return ValueSummary(name, blank, (), smallest, median, largest)
