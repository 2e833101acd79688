"""The `time` and `exclude` sections of a first spec."""

from collections.abc import Iterator, Sequence

import numpy as np

from casecohort_cli.columns.scope import PLACEHOLDER
from casecohort_cli.drafting.events import SeenEvent
from casecohort_cli.drafting.lines import guess, in_expression, listing, open_question, quoted
from casecohort_cli.drafting.survey import SeenColumn, hinted, names_of, only
from casecohort_cli.engine.arrays import Floats
from casecohort_cli.errors import counted
from casecohort_cli.slips.members import share

_BIRTH = r"birth|born|\bdob\b"
_DEATH = r"death|died|\bdod\b|\bdead\b"
_ENTRY = r"entry|enter|enrol|recruit|start|baseline|inclusion|\bage in$|\bt0$"
_EXIT = r"exit|stop|\bend\b|enddate|cens|\blast\b|\bage out$|\bt1$"
_LEAVING = rf"{_EXIT}|{_DEATH}|\blost\b|\bloss\b|ltfu|emig|withdr|moved|follow"
_LENGTH = (r"follow|futime|\bfu\b|surv|person ?y|\bpyrs?\b", r"time|days|months|years|^t$")
_NO_EXIT = rf"{_BIRTH}|sampl|assay|blood|analys|\brun\b|plate"
_BLOOD = r"blood|sampl|draw\b"
_LONGEST_WAIT = 20 * 365
_AGE = r"\bage"
_LIFELONG = rf"{_AGE}|pack|smok|educ|school"
_PREVALENT = r"preval|^prev\b"


def entry_date(columns: Sequence[SeenColumn]) -> SeenColumn | None:
    """The one date that is named as the start of follow-up, or else the one that comes first."""
    dates = [one for one in columns if one.kind == "date" and not one.hints(_BIRTH)]
    complete = [one for one in dates if one.known.mean() > 0.9]
    entry = only(hinted(complete, _ENTRY))
    if entry is None:
        entry = only([one for one in complete if not one.hints(_LEAVING)])
        gaps = [_days_between(entry, one) for one in dates if entry and one is not entry]
        # A date long before all the others is a birth.
        if not gaps or not 0 < min(gaps) < _LONGEST_WAIT:
            return None
    # Nobody can become a case before giving the sample, so that date may be the true entry.
    given = hinted(complete, _BLOOD)
    return None if entry and any(_days_between(entry, one) > 30 for one in given) else entry


def _days_between(first: SeenColumn, second: SeenColumn) -> float:
    gaps = (second.values - first.values)[first.known & second.known]
    return float(np.median(gaps)) if len(gaps) else np.inf


def is_about_follow_up(column: SeenColumn) -> bool:
    """Whether it is named as something that is known only after the draw."""
    is_length = column.hints("|".join(_LENGTH)) and not column.hints(_LIFELONG)
    return column.kind == "date" or is_length or column.hints(_LEAVING)


def time_lines(columns: Sequence[SeenColumn], event: SeenEvent | None) -> Iterator[str]:
    """From dates if the file has them for a start and an end, and otherwise from numbers."""
    dates = [one for one in columns if one.kind == "date" and not one.hints(_NO_EXIT)]
    if len(dates) >= 2 or (event is not None and event.column.kind == "date"):
        yield from _dated(columns, dates, event)
    else:
        yield from _numbered([one for one in columns if one.kind == "number"], event)


def exclusion_lines(columns: Sequence[SeenColumn], event: SeenEvent | None) -> Iterator[str]:
    """Those who had the disease at entry."""
    entry = entry_date(columns)
    date = _event_date([one for one in columns if one.kind == "date"], event)
    flags = hinted((one for one in columns if one.kind == "flag"), _PREVALENT)
    lines = []
    if entry and date and (date.values <= entry.values).any():
        condition = f"{in_expression(date.name)} <= {in_expression(entry.name)}"
        rows = counted(int((date.values <= entry.values).sum()), "row")
        lines.append(guess("  Disease at baseline", quoted_condition(condition), rows))
    if flags:
        what = "a flag of the disease before entry; or remove this line"
        lines.append(open_question("  Prevalent disease", what, names_of(flags)))
    if lines:
        yield "exclude:  # in order, before anything is counted"
        yield from lines
    else:
        yield "# exclude:\n#   Disease at baseline: DIAGNOSIS_DATE <= ENTRY_DATE"


def quoted_condition(condition: str) -> str:
    """YAML needs no quotes round a comparison of plain names."""
    return quoted(condition) if "`" in condition else condition


def _event_date(dates: Sequence[SeenColumn], event: SeenEvent | None) -> SeenColumn | None:
    """The event's own, or else the one date that the cases have and most others lack."""
    if event is None or event.column.kind == "date":
        return event.column if event else None
    case = event.case
    return only(
        [one for one in dates if share(one.known, case) > 0.95 and share(one.known, ~case) < 0.5]
    )


def _dated(
    columns: Sequence[SeenColumn], dates: Sequence[SeenColumn], event: SeenEvent | None
) -> Iterator[str]:
    entry = entry_date(columns)
    yield "time:"
    if entry is None:
        everyone_has = (one for one in columns if one.kind == "date" and one.known.mean() > 0.9)
        yield open_question("  entry", "the date on which follow-up starts", names_of(everyone_has))
    else:
        yield guess("  entry", quoted(entry.name), "when follow-up starts")
        dates = [one for one in dates if (one.values > entry.values).any()]
    yield _exit_line(dates, entry, event)
    born = only(hinted((one for one in columns if one.kind == "date"), _BIRTH))
    yield f"  # origin: {quoted(born.name) if born else 'BIRTH_DATE'}  # for age as the time scale"


def _exit_line(
    dates: Sequence[SeenColumn], entry: SeenColumn | None, event: SeenEvent | None
) -> str:
    own = _event_date(dates, event)
    exits = [own] if own else []
    exits += [one for one in dates if one is not own and one.hints(_LEAVING)]
    unplaced = [one for one in dates if not any(one is exit for exit in exits)]
    written = names_of(exits)
    earliest = np.fmin.reduce([one.values for one in exits]) if exits else np.array([np.nan])
    lacking = []
    if np.isnan(earliest).mean() > 0.01:
        lacking.append("the end of the study, such as 2020-12-31")
    if own is None and not (entry and _cases_leave_sooner(earliest - entry.values, event)):
        lacking.append("the event's date, unless it is listed")
    if unplaced:
        lacking.append("any other date that ends follow-up")
    if lacking:
        what = f"the earliest counts. Add {'; and '.join(lacking)}"
        return open_question("  exit", what, names_of(unplaced), listing([*written, PLACEHOLDER]))
    return guess("  exit", listing(written), "the earliest that is not blank")


def _numbered(numbers: Sequence[SeenColumn], event: SeenEvent | None) -> Iterator[str]:
    complete = [one for one in numbers if one.known.mean() > 0.9]
    entries = hinted(complete, _ENTRY)
    others = [one for one in complete if not one.hints(_ENTRY)]
    exits = hinted(others, _EXIT) or hinted(
        (one for one in others if not one.hints(_LIFELONG)), *_LENGTH
    )
    exit = only(exits)
    meaning = "time on study; or {entry: COLUMN, exit: COLUMN}"
    if exit is not None:
        # An entry is on the exit's scale: both are ages, or neither is.
        paired = [one for one in entries if one.hints(_AGE) == exit.hints(_AGE)]
        entry = only(paired)
        if entry and exit.hints(_EXIT) and (entry.values <= exit.values).mean() > 0.95:
            if _cases_leave_sooner(exit.values - entry.values, event):
                written = f"{{entry: {quoted(entry.name)}, exit: {quoted(exit.name)}}}"
                yield guess("time", written, "at risk from the one to the other")
                return
        elif not paired and not exit.hints(_AGE) and _cases_leave_sooner(exit.values, event):
            yield guess("time", quoted(exit.name), meaning)
            return
    named = [one for one in complete if one.hints("|".join([_ENTRY, _EXIT, _AGE, *_LENGTH]))]
    yield open_question("time", meaning, names_of(named or complete))


def _cases_leave_sooner(length: Floats, event: SeenEvent | None) -> bool:
    """If they do not, the column is the end of the study, or the time of something else."""
    if event is None:
        return False
    usable = np.isfinite(length)
    of_cases = length[usable & event.case]
    of_others = length[usable & ~event.case]
    if len(of_cases) < 2 or len(of_others) < 2:
        return False
    chance = np.sqrt(of_cases.var() / len(of_cases) + of_others.var() / len(of_others))
    return bool(of_others.mean() - of_cases.mean() > 3 * chance)
