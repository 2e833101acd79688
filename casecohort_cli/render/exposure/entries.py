"""What one model puts in Table 2, row by row."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.render import numbers
from casecohort_cli.render.cells import Compound
from casecohort_cli.render.labels import Labels, range_text, rows_by_term
from casecohort_cli.results.estimates import Estimate
from casecohort_cli.results.fit import Result
from casecohort_cli.results.risk_model import StoredTerm
from casecohort_cli.results.shape import LevelSummary

_REFERENCE = "1 (reference)"
_NO_CASES = "no cases"
_TESTS = {"trend": "p for trend", "non_linearity": "p for non-linearity"}


class EntryKey(NamedTuple):
    """What makes two models' entries one row of the table."""

    term: str
    leads: bool
    is_test: bool
    label: str


@dataclass(frozen=True)
class Entry:
    """The cells of one row under one model. A row that `leads` is the first of its term."""

    label: str
    ratio: str = ""  # with its interval; or a test's p value
    range: str = ""
    cases: str = ""
    person_time: str = ""
    analysed: int = 0
    leads: bool = False
    is_test: bool = False

    def counts_as(self, other: "Entry", calibrated: bool) -> bool:
        """Whether one set of counts will do for both. Calibration alone moves person-time."""
        same_rows = self.cases == other.cases and self.analysed == other.analysed
        return same_rows and (calibrated or self.person_time == other.person_time)


def entries_of(result: Result) -> dict[EntryKey, Entry]:
    """The rows of each exposure term."""
    terms = {term.name: (term, rows) for term, rows in rows_by_term(result)}
    return {
        EntryKey(name, entry.leads, entry.is_test, entry.label): entry
        for name in result.exposure
        for entry in (*_estimates(result, *terms[name]), *_tests(result, *terms[name]))
    }


def _estimates(result: Result, term: StoredTerm, rows: Sequence[Estimate]) -> Iterator[Entry]:
    labels = Labels(result.labels)
    factor = term.factors[0]
    levels = [one for one in result.levels if one.term == term.name]
    if len(term.factors) > 1:
        yield Entry(" × ".join(map(labels.of_factor, term.factors)), leads=True)
        if not any(one.kind == "spline" for one in term.factors):
            yield from map(Entry, labels.of_columns(term), map(_ratio, rows))
    elif levels[0].level is None:
        ratio = "" if factor.kind == "spline" else _ratio(rows[0])
        entry = Entry(labels.of_factor(factor, per_unit=True), ratio, leads=True)
        yield _counted(entry, levels[0])
    else:
        yield Entry(labels.of_factor(factor), leads=True)
        names = factor.levels or ("0", "1")
        ratios = dict(zip(names, [_REFERENCE, *map(_ratio, rows)], strict=True))
        for one in levels:
            span = _range(one, factor.points) if factor.kind == "quantiles" else ""
            level = str(one.level)
            heading = labels.level_heading(factor.source, level)
            yield _counted(Entry(heading, ratios.get(level, _NO_CASES), span), one)


def _tests(result: Result, term: StoredTerm, rows: Sequence[Estimate]) -> Iterator[Entry]:
    """The joint test gives way to a test of trend, which asks the sharper question."""
    joint = [test.p_value for test in result.joint_tests if test.name == term.name]
    shapes = {_TESTS[test.kind]: test.p_value for test in result.tests if test.name == term.name}
    if len(term.factors) > 1:
        single = [row.p_value for row in rows]
        p_values = {"p for interaction": next(iter(joint or single), None)}
    elif joint and _TESTS["trend"] not in shapes:
        p_values = {"p overall": joint[0], **shapes}
    else:
        p_values = shapes
    for label, p_value in p_values.items():
        yield Entry(label, numbers.journal_p_value(p_value), is_test=True)


def _counted(entry: Entry, level: LevelSummary) -> Entry:
    person_time = "" if level.person_time is None else numbers.whole(level.person_time)
    cases = numbers.whole(level.cases)
    return replace(entry, cases=cases, person_time=person_time, analysed=level.analysed)


def _ratio(row: Estimate) -> str:
    if row.hazard_ratio is None:
        return numbers.NONE
    ends = row.hazard_ratio_lower, row.hazard_ratio_upper
    return numbers.bracketed(*numbers.with_interval(row.hazard_ratio, *ends))


def _range(level: LevelSummary, cuts: Sequence[float]) -> str:
    """With three digits of the largest cut point, and enough to tell the closest two apart."""
    gaps = [high - low for low, high in pairwise(cuts)]
    finest = min([max(map(abs, cuts)) / 100, *(gap / 2 for gap in gaps)]) or 1
    decimals = max(-math.floor(math.log10(finest)), 0)
    while decimals and all(round(cut, decimals - 1) == cut for cut in cuts):
        decimals -= 1
    ends = {"above": level.lower_cut, "up to": level.upper_cut}
    shown = {key: numbers.fixed(cut, decimals) for key, cut in ends.items() if cut is not None}
    return Compound(range_text(shown.get("above"), shown.get("up to")), shown) if shown else ""
