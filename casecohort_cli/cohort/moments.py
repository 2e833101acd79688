"""The columns that say when something happened, as dates or as numbers."""

import numpy as np

from casecohort_cli.columns.functions import earliest
from casecohort_cli.columns.reader import IMPOSSIBLE, MEND_IMPOSSIBLE, ColumnReader
from casecohort_cli.columns.variables import Domain, Variable
from casecohort_cli.engine.arrays import Bools
from casecohort_cli.errors import Problems
from casecohort_cli.spec.document import KeyPath
from casecohort_cli.spec.sections.follow_up import ONE_DATE

_EXIT = ("time", "exit")


def read_moment(reader: ColumnReader, key: KeyPath, text: str, rows: Bools | bool) -> Variable:
    """Dates or numbers, which may be blank only outside `rows`."""
    if ONE_DATE.fullmatch(text):
        return _one_date(reader, key, text)
    variable = reader.complete(key, text, rows)
    if variable.domain.date:
        return variable
    data = reader.data
    if data.has(text) and (not variable.domain.numeric or _is_packed(variable, rows)):
        # Text, or numbers like 20010131: the file's reader makes them dates or says why it cannot.
        return data.dates(text)
    return Variable(reader.numbers(key, text, rows))


def read_exit(reader: ColumnReader, rows: Bools | bool) -> Variable:
    """The earliest of the exits, of which each of `rows` needs one."""
    time = reader.spec.time
    if len(time.exits) == 1:
        return read_moment(reader, _EXIT, time.exits[0], rows)
    problems = Problems()
    exits = []
    for place, text in enumerate(time.exits):
        with problems.gather():
            exits.append(read_moment(reader, (*_EXIT, place), text, rows=False))
    problems.settle()
    with reader.variant.key(*_EXIT):
        exit = earliest(*exits)
    remedy = "Add the end of follow-up to the list: a column, or a date such as 2020-12-31."
    reader.reject(~exit.known & rows, "every one of `time.exit` is blank", remedy)
    reader.reject(np.isinf(exit.values) & rows, f"one of `time.exit` {IMPOSSIBLE}", MEND_IMPOSSIBLE)
    return exit


def _one_date(reader: ColumnReader, key: KeyPath, text: str) -> Variable:
    """The same date for everyone, such as the end of the study."""
    domain = Domain(date=True)
    day = domain.code(text)
    if day is None:
        raise reader.variant.error(key, f"{text} is no date. Write year-month-day.")
    return Variable(np.full(reader.data.rows, day), domain)


def _is_packed(variable: Variable, rows: Bools | bool) -> bool:
    """Whether the numbers are like 20010131."""
    values = variable.values
    if not np.fmax.reduce(values) >= 18000101:
        return False
    values = values[variable.known if rows is False else variable.known & rows]
    return bool(((values >= 18000101) & (values <= 22001231) & (values % 1 == 0)).all())
