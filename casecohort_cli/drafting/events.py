"""Which column marks the cases. Outside the subcohort only they are measured, which shows it."""

from collections.abc import Iterator, Sequence

import numpy as np

from casecohort_cli.drafting.lines import (
    guess,
    in_expression,
    listing,
    mapping,
    open_question,
    quoted,
)
from casecohort_cli.drafting.sampling import SeenSample
from casecohort_cli.drafting.survey import SeenColumn, hinted, names_of
from casecohort_cli.engine.arrays import Bools
from casecohort_cli.errors import first_few
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.slips.members import share

DIAGNOSIS = r"diag|\bdx\b|onset|incid|event|relaps"
_OUTCOME = rf"{DIAGNOSIS}|status|case|^rel$|outcome|death|died|dead|cancer|\bev\b|cause|icd"
_MOST_OUTCOMES = 6
_MOST_CODES = 50
_FEWEST = 5


@dataclass(frozen=True)
class SeenEvent:
    """A date, a flag, or one `level` of a column, and the cases that it would make."""

    column: SeenColumn
    case: Bools
    level: str | None = None
    why: str = "by its name"

    def line(self) -> str:
        """The `status` key."""
        name = quoted(self.column.name)
        if self.column.kind == "date":
            written = mapping({"event_at": name})
        elif self.level is None:
            written = name
        else:
            written = mapping({"column": name, "event": listing([self.level])})
        return guess("status", written, self.why)


def find_event(
    columns: Sequence[SeenColumn], sample: SeenSample, entry: SeenColumn | None
) -> SeenEvent | None:
    """None unless the files point to one outcome alone. `entry` is the date of entry, if known."""
    possible = [event for column in columns for event in _possible(column, entry)]
    found = _by_name(possible)
    if sample.column is not None:
        outside = ~sample.member
        measured = sample.measured
        if measured is not None and np.count_nonzero(measured & outside) >= _FEWEST:
            found = [
                _shown(one) for one in possible if _are_the_measured(one.case, measured, outside)
            ]
        elif np.count_nonzero(outside) >= _FEWEST:
            # A file of the sampled rows, in which everyone outside the subcohort is a case.
            every = (one for one in possible if one.case[outside].all() and one.case.mean() < 0.95)
            found = [_shown(one) for one in every] or found
    # A date and a flag of the same event are one outcome, and the date says more.
    found.sort(key=lambda one: one.column.kind != "date")
    if not found or not all(_is_the_same(found[0], one) for one in found):
        return None
    return found[0]


def status_question(columns: Sequence[SeenColumn], sample: SeenSample) -> Iterator[str]:
    """For when `find_event` cannot tell."""
    dates = [one for one in columns if one.kind == "date" and not one.known.all()]
    coded = [one for one in columns if one.kind in ("flag", "levels", "text", "number")]
    candidates = hinted(coded, _OUTCOME) or [one for one in coded if one.kind == "flag"]
    what = "a flag; or {column: COLUMN, event: [VALUES]}; or {event_at: DATE_COLUMN}"
    yield open_question("status", what, names_of([*dates, *candidates]))
    for column in candidates:
        values = _measured_values(column, sample)
        if values:
            shown = f"{quoted(column.name)} = {first_few(values, quoted, 12)}"
            yield f"# Measured outside the subcohort, as cases are: {shown}"
        if values and not column.known.all() and not column.variable.domain.numeric:
            filled = quoted(f"coalesce({in_expression(column.name)}, 'none')")
            yield f"# If its blanks mean no event, write column: {filled}"


def _measured_values(column: SeenColumn, sample: SeenSample) -> list[str]:
    measured = sample.measured
    if measured is None:
        return []
    outside = ~sample.member
    codes = column.variable.levels(measured & outside)
    if len(codes) > _MOST_CODES or (
        column.kind == "number" and len(column.variable.levels()) > _MOST_CODES
    ):
        return []
    telling = (code for code in codes if share(measured, outside & (column.values == code)) > 0.5)
    return list(map(column.variable.domain.name, telling))


def _possible(column: SeenColumn, entry: SeenColumn | None) -> Iterator[SeenEvent]:
    if column.kind == "date":
        incident = column.known if entry is None else column.values > entry.values
        if 0 < column.known.mean() < 0.9:
            yield SeenEvent(column, np.asarray(incident))
        return
    levels = column.variable.levels()
    if (
        column.kind in ("empty", "unreadable")
        or len(levels) > _MOST_OUTCOMES
        or not column.known.all()
    ):
        return
    for code in levels:
        is_plain_flag = column.kind == "flag" and code == 1
        level = None if is_plain_flag else column.variable.domain.name(code)
        yield SeenEvent(column, np.asarray(column.values == code), level)


def _by_name(possible: Sequence[SeenEvent]) -> list[SeenEvent]:
    """Flags and dates alone: which of several values is the event, a name does not say."""
    rare = [one for one in possible if one.level is None and one.case.mean() <= 0.5]
    named = hinted((one.column for one in rare), r"^(status|event|case)$", _OUTCOME)
    return [one for one in rare if any(one.column is column for column in named)]


def _are_the_measured(case: Bools, measured: Bools, outside: Bools) -> bool:
    return share(measured, case & outside) > 0.7 and share(case, measured & outside) > 0.9


def _shown(event: SeenEvent) -> SeenEvent:
    why = "outside the subcohort, these are the people who were measured"
    return SeenEvent(event.column, event.case, event.level, why)


def _is_the_same(first: SeenEvent, second: SeenEvent) -> bool:
    """A flag beside a date may also mark those whose date is before entry."""
    ever = first.column.known if first.column.kind == "date" else first.case
    return any(share(rows & second.case, rows | second.case) > 0.9 for rows in (first.case, ever))
