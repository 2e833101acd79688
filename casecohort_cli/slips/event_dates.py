"""Cases whose exit is not the date of their event, though the file has that date."""

import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from casecohort_cli.cohort.window import Followed
from casecohort_cli.columns.data import StudyData
from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.engine.arrays import Bools, Floats
from casecohort_cli.errors import CaseCohortError
from casecohort_cli.notices import Notice
from casecohort_cli.slips.members import share

_EVENT_DATE = re.compile(r"diag|dx|onset|incid|event|relaps|d(ate|t)?_?(of_)?death", re.IGNORECASE)
_MOST_LOOKED_AT = 3


def event_date_slips(reader: ColumnReader, whole: Followed) -> Iterator[Notice]:
    """Of a `status` that is a column or a condition. `event_at` cannot have these faults."""
    column = reader.spec.status.column
    exit = _exit_dates(reader, whole)
    if column is None or exit is None:
        return
    case = whole.outcome.case & whole.inside
    in_status = _dates_behind(reader.data, [column])
    for name in in_status or _unused_event_dates(reader):
        dates = reader.data.get(name).values
        if not _is_of_the_cases(~np.isnan(dates), case, whole.inside, loosely=bool(in_status)):
            continue
        remedy = (
            f"If that is the date of the event, list it among `time.exit`, and write "
            f"`status: {{event_at: {name}}}`."
        )
        if share(dates < exit, case) > 0.5:
            problem = f"a case is followed on after {name!r}"
            yield from reader.notice("exit_after_event", case & (dates < exit), problem, remedy)
        elif in_status and share(dates == exit, case) > 0.5:
            problem = f"a case's {name!r} is after the exit"
            yield from reader.notice("event_after_exit", case & (dates > exit), problem, remedy)


def _is_of_the_cases(known: Bools, case: Bools, inside: Bools, loosely: bool) -> bool:
    """A diagnosis that many survive is no date of death, so few non-cases may have one."""
    if loosely:
        return share(known, case) > 0.5
    others = np.count_nonzero(known & inside & ~case)
    return share(known, case) > 0.95 and bool(others <= 0.1 * np.count_nonzero(case))


def _exit_dates(reader: ColumnReader, whole: Followed) -> Floats | None:
    """Also where the exit is worked out from two dates, as in `years(last - first)`."""
    if whole.times.exit_dates is not None:
        return whole.times.exit_dates
    exits = reader.spec.time.exits
    names = _dates_behind(reader.data, list(exits)) if len(exits) == 1 else []
    if len(names) != 2:
        return None
    return np.asarray(np.fmax(*(reader.data.get(name).values for name in names)))


def _dates_behind(data: StudyData, texts: list[str]) -> list[str]:
    return [name for name in data.inputs(texts) if data.has(name) and data.get(name).domain.date]


def _unused_event_dates(reader: ColumnReader) -> Iterator[str]:
    """Columns of dates that are named like an event's. The spec does not ask for them."""
    if len(reader.spec.time.exits) > 1:
        return
    data = reader.data
    names = [name for name in data.table.names if _EVENT_DATE.search(name)]
    for name in names[:_MOST_LOOKED_AT]:
        with suppress(CaseCohortError):
            if data.table.column(name).values.dtype.is_temporal():
                yield name
