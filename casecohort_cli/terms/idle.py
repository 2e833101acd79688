"""Levels at which nobody has the event.

The likelihood rises for ever as such a level's hazard ratio falls to zero. In that limit its rows
leave every risk set, and the other coefficients are those of a fit without them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from casecohort_cli.engine.arrays import Bools, Floats, distinct
from casecohort_cli.errors import FitError, Problems, counted, first_few
from casecohort_cli.notices import Notice
from casecohort_cli.terms.coded import CodedTerm
from casecohort_cli.terms.coding import Coding, EventName, Term
from casecohort_cli.terms.covariates import Covariate

_MERGE = "Merge levels with `derive`, or use `subgroup`."


def without_idle_levels(
    coded: Sequence[CodedTerm],
    covariates: Sequence[Covariate],
    present: Bools,
    events: Bools,
    event_name: EventName = "case",
) -> tuple[CodedTerm, ...]:
    """The terms without a column for any level that none of `events` has, in products too.

    A reference level without a case is an error, as every ratio against it is infinite. The
    competing event's ratios are not reported, so there another level takes its place.
    """
    terms = [_with_every_level(one.term) for one in coded]
    narrowed: dict[str, Coding] = {}
    problems = Problems()
    for term, covariate in zip(terms, covariates, strict=True):
        if len(term.factors) > 1:
            continue
        coding = term.factors[0]
        values = covariate.values[0]
        if covariate.in_phase_one or event_name != "case":
            coding = _as_levels_if_flag(coding, values, present, events)
        with problems.gather():
            found = _narrowed(coding, values[events], event_name)
            if found.idle_codes:
                narrowed[coding.text] = found
    problems.settle()
    terms = [
        Term(term.name, tuple(narrowed.get(factor.text, factor) for factor in term.factors))
        for term in terms
    ]
    if narrowed and event_name == "case" and not any(term.names for term in terms):
        coding = next(iter(narrowed.values()))
        raise FitError(f"{_finding(coding)}, so its hazard ratio is zero or infinite. {_MERGE}")
    return tuple(
        old if term == old.term else CodedTerm.of(term, covariate)
        for term, old, covariate in zip(terms, coded, covariates, strict=True)
    )


def with_hazard(coded: Sequence[CodedTerm], rows: Bools) -> Bools:
    """Those of `rows` that are at no idle level, and so make up the risk sets."""
    for one in coded:
        if one.idle is not None:
            rows = rows & ~one.idle
    return rows


def idle_notices(coded: Sequence[CodedTerm], present: Bools) -> Iterator[Notice]:
    """One for each term that has lost a level. `present` still has the rows at that level."""
    for one in coded:
        if one.idle is None or len(one.term.factors) > 1:
            continue
        (coding,) = one.term.factors
        rows = counted(int((one.idle & present).sum()), "analysed row")
        if coding.idle_for == "case":
            yield Notice(
                "level_without_cases",
                f"{_finding(coding)}, which gets no estimate. Its hazard is taken as zero, so the "
                f"other terms are fitted without its {rows}. To avoid this, merge levels with "
                "`derive`.",
            )
        else:
            yield Notice(
                "level_without_competing_events",
                f"{_finding(coding)}, so the competing hazard there is taken as zero ({rows}). "
                "To avoid this, merge levels, or list fewer terms under `model.competing`.",
            )


def _finding(coding: Coding) -> str:
    levels = first_few(coding.idle_levels, repr)
    return f"The term {coding.text!r} has no {coding.idle_for} at the level {levels}"


def _with_every_level(term: Term) -> Term:
    def restored(coding: Coding) -> Coding:
        if not coding.idle_codes:
            return coding
        codes = coding.codes + coding.idle_codes
        levels = coding.levels + coding.idle_levels
        return replace(coding, codes=codes, levels=levels, idle_codes=(), idle_levels=())

    return Term(term.name, tuple(map(restored, term.factors)))


def _as_levels_if_flag(coding: Coding, values: Floats, present: Bools, events: Bools) -> Coding:
    """A column of 0 and 1 is two levels, which matters only if one has every event."""
    if coding.kind != "number" or coding.span != (0, 1) or np.ptp(values[events]):
        return coding
    if not np.isin(values[present], (0, 1)).all():
        return coding
    return replace(coding, kind="levels", codes=(0.0, 1.0), levels=("0", "1"), span=None)


def _narrowed(coding: Coding, of_events: Floats, event_name: EventName) -> Coding:
    if not coding.levels:
        return coding
    held = np.isin(coding.codes, distinct(coding.level_of(of_events)), assume_unique=True)
    codes = np.array(coding.codes)
    levels = np.array(coding.levels, dtype=object)
    if event_name == "case" and not held[0]:
        raise FitError(
            f"The term {coding.text!r} has no case at the level {coding.levels[0]!r}, its "
            "reference, so every hazard ratio against it is infinite. Choose another reference, "
            f"as in `model.categorical: {{{coding.text}: {levels[held][0]}}}`. {_MERGE}"
        )
    return replace(
        coding,
        codes=tuple(codes[held].tolist()),
        levels=tuple(levels[held]),
        idle_codes=tuple(codes[~held].tolist()),
        idle_levels=tuple(levels[~held]),
        idle_for=event_name,
    )
