"""Follow-up that cannot be what was meant: a calendar for a clock, or a date that is a code."""

import re
from collections.abc import Iterator
from datetime import date

import numpy as np

from casecohort_cli.cohort.window import Followed
from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.columns.variables import DAYS_IN_A_YEAR, Domain, Variable
from casecohort_cli.errors import counted
from casecohort_cli.notices import Notice

# Calendar years, and days or seconds since 1900, 1960 or 1970, all start above this.
_CALENDAR_FROM = 1800
_OLDEST = 120
_FEWEST_CASES = 10
_AGE = re.compile(r"(?<!st)age|birth|born|dob", re.IGNORECASE)
_DATE = re.compile(r"date|(^|_)(d|dt|ym|yq)(_|$)", re.IGNORECASE)
_MEND_CODE = "If such a value stands for none, list it under `missing` in `columns`."


def time_slips(reader: ColumnReader, whole: Followed) -> Iterator[Notice]:
    """`whole` is before `lag` and `until`."""
    yield from _calendar_numbers(reader, whole)
    yield from _future_dates(reader, whole)
    yield from _beyond_a_lifetime(reader, whole)
    if not reader.spec.model.traits.keeps_sets:  # matched sets need no times
        yield from _few_event_times(reader, whole)


def _named_as_age(reader: ColumnReader, *texts: str) -> bool:
    """`texts` hold numbers, so each is a column or an expression."""
    return any(map(_AGE.search, reader.data.inputs(texts)))


def _calendar_numbers(reader: ColumnReader, whole: Followed) -> Iterator[Notice]:
    time = reader.spec.time
    times = whole.times
    if times.unit or time.origin:
        return
    if time.entry and times.entry is not None:
        # Months and quarters since 1960 are smaller, so there the name must bear it out.
        least = _OLDEST if _DATE.search(time.entry) else _CALENDAR_FROM
        if times.first >= least and not _named_as_age(reader, time.entry):
            yield Notice(
                "times_look_like_dates",
                f"The entry {time.entry!r} starts at {times.first:.10g}, like a date that has lost "
                "its format, so the model runs on calendar time. For time since entry, add "
                f"`origin: {time.entry}` under `time`. If these are ages, a name with `age` in it "
                "ends this warning.",
            )
        return
    exits = times.exit[whole.inside & whole.outcome.case]
    late = len(exits) >= _FEWEST_CASES and exits.min() >= max(_CALENDAR_FROM, times.last / 2)
    if late and not _named_as_age(reader, *time.exits):
        yield Notice(
            "times_look_like_dates",
            f"No event comes before {exits.min():.10g} in {time.exit_name!r}, which looks like a "
            "date that has lost its format. If so, name the start of follow-up as `time.origin`.",
        )


def _future_dates(reader: ColumnReader, whole: Followed) -> Iterator[Notice]:
    dates = whole.times.exit_dates
    if dates is not None:
        # A day to spare, for any time zone.
        tomorrow = (date.today() - date(1970, 1, 1)).days + 2
        problem = f"the exit {reader.spec.time.exit_name!r} is in the future"
        remedy = f"{_MEND_CODE} Then add the end of follow-up to `time.exit`."
        yield from reader.notice("future_date", whole.inside & (dates > tomorrow), problem, remedy)


def _beyond_a_lifetime(reader: ColumnReader, whole: Followed) -> Iterator[Notice]:
    time = reader.spec.time
    times = whole.times
    if times.last <= _OLDEST:
        return
    if times.unit:
        years = times.exit * times.days_in_unit / DAYS_IN_A_YEAR
        since = f" years after {time.origin or time.entry!r}"
    elif _named_as_age(reader, *time.exits) and np.median(times.exit[whole.inside]) < 100:
        years = times.exit
        since = ", which is no age,"
    else:
        return
    problem = f"the exit {time.exit_name!r} is over {_OLDEST}{since}"
    shown = Variable(years.round(1), Domain())
    remedy = f"Correct the times. {_MEND_CODE}"
    yield from reader.notice("beyond_a_lifetime", years > _OLDEST, problem, remedy, shown)


def _few_event_times(reader: ColumnReader, whole: Followed) -> Iterator[Notice]:
    times = whole.times
    exits = times.exit if times.exit_dates is None else times.exit_dates
    of_cases = exits[whole.inside & whole.outcome.case]
    if len(of_cases) < _FEWEST_CASES:
        return
    on_the_commonest_two = np.sort(np.unique(of_cases, return_counts=True)[1])[-2:].sum()
    if on_the_commonest_two == len(of_cases):
        yield Notice(
            "events_at_one_time",
            f"The {counted(len(of_cases), 'case')} leave on only one or two values of "
            f"{reader.spec.time.exit_name!r}. If that is the end of the study, the risks are "
            "wrong: a case's exit is the time of the event. List both, as in "
            "`exit: [DIAGNOSIS_DATE, END_DATE]`, and the earliest is taken.",
        )
