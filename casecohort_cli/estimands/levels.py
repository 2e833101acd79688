"""The cases and the person-time at each level of each term."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from casecohort_cli.columns.scope import Scope
from casecohort_cli.engine.arrays import Bools
from casecohort_cli.estimands.bands import bands_of
from casecohort_cli.model.fitted import DesignModel, FittedModel
from casecohort_cli.model.study import CheckedStudy
from casecohort_cli.results.shape import LevelSummary
from casecohort_cli.terms.coding import Term
from casecohort_cli.terms.covariates import Covariate


def level_summaries(
    data: Scope, study: CheckedStudy, model: FittedModel, exposure: Sequence[str]
) -> Iterator[LevelSummary]:
    """For each term with levels, or with only the values 0 and 1, and for any other exposure."""
    sample = model.sample
    weights = model.weights if isinstance(model, DesignModel) else sample.weights
    person_time = weights * study.cohort.times.follow_up(None)[sample.phase_two.rows]
    has_weights = sample.phase_two.design.cohort_size is not None

    def summary(term: Term, level: str | None, rows: Bools) -> LevelSummary:
        return LevelSummary(
            term=term.name,
            level=level,
            cases=int(sample.cases[rows].sum()),
            analysed=int(rows.sum()),
            person_time=float(person_time[rows].sum()) if has_weights else None,
        )

    for term, covariate in zip(sample.terms, sample.phase_two.covariates, strict=True):
        if len(term.factors) > 1:
            continue
        levels = _rows_by_level(term, covariate, sample.population)
        bands = bands_of(data, sample, term, covariate)
        medians = None if bands is None else bands.medians(sample)
        for level, rows in levels.items():
            found = summary(term, level, rows)
            if bands is not None and medians is not None and rows.any():
                median = float(medians[rows][0])
                lower, upper = bands.ends(median)
                found = replace(found, median=median, lower_cut=lower, upper_cut=upper)
            yield found
        if not levels and term.name in exposure:
            yield summary(term, None, sample.population)


def _rows_by_level(term: Term, covariate: Covariate, among: Bools) -> dict[str, Bools]:
    """In the levels' own order, wherever the reference lies in it."""
    (coding,) = term.factors
    (side,) = covariate.sides
    codes = coding.level_of(side.variable.values)
    if coding.levels:
        names = dict(
            zip(coding.codes + coding.idle_codes, coding.levels + coding.idle_levels, strict=True)
        )
    elif coding.kind == "number" and np.isin(codes[among], (0, 1)).all():
        names = {0.0: "0", 1.0: "1"}
    else:
        return {}
    declared = side.variable.domain.labels if side.variable.domain.categorical else {}
    place = {code: number for number, code in enumerate(declared)}
    in_order = sorted(names, key=lambda code: (place.get(code, len(place)), code))
    return {names[code]: among & (codes == code) for code in in_order}
