"""When each person was at risk, on the analysis's time scale."""

import numpy as np

from casecohort_cli.cohort.moments import read_exit, read_moment
from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.columns.variables import DAYS_IN_A_YEAR, Variable
from casecohort_cli.engine.arrays import Bools, Floats
from casecohort_cli.engine.risksets import SAME_TIME
from casecohort_cli.errors import DataError, Problems
from casecohort_cli.notices import Notice
from casecohort_cli.quick_dataclass import dataclass

_DAYS_IN = {"days": 1.0, "months": DAYS_IN_A_YEAR / 12, "years": DAYS_IN_A_YEAR}


@dataclass(frozen=True)
class Times:
    """A row is at risk on (entry, exit]. Rows outside the subgroup have entry = exit = 0."""

    entry: Floats | None  # None if everyone is at risk from time 0
    exit: Floats
    unit: str | None  # known only for dates
    first: float  # the start of all follow-up
    last: float  # and its end
    notices: tuple[Notice, ...] = ()
    exit_dates: Floats | None = None  # in days since 1970, if the exit was given as a date

    @property
    def days_in_unit(self) -> float:
        """Of times that were given as dates."""
        return _DAYS_IN[self.unit or "days"]

    def follow_up(self, interval: tuple[float, float] | None) -> Floats:
        """Each row's time at risk inside the interval, or in all."""
        start, end = interval or (0, np.inf)
        entry = start if self.entry is None else np.maximum(self.entry, start)
        return np.asarray(np.maximum(np.minimum(self.exit, end) - entry, 0))


def read_times(reader: ColumnReader, inside: Bools, event: Bools) -> Times:
    """The times that `time` describes, before `lag` and `until`, checked on the rows `inside`."""
    given = _read_moments(reader, inside)
    exit_dates = given["exit"].values if given["exit"].domain.date else None
    entry, exit, unit = _on_the_time_scale(reader, given)
    exit = np.where(inside, exit, 0.0)
    if entry is not None:
        entry = np.where(inside, entry, 0.0)
    if entry is not None and not entry.any():
        entry = None
    notices = _check_order(reader, entry, exit, inside, event, dated=unit is not None)
    if not (exit > (0 if entry is None else entry)).any():
        raise DataError(
            f"{reader.file}: the follow-up is zero on every row. Check that `time.exit`, "
            f"{reader.spec.time.exit_name!r}, is when follow-up ended."
        )
    first = 0.0 if entry is None else float(entry[inside].min())
    return Times(entry, exit, unit, first, float(exit.max()), notices, exit_dates)


def _read_moments(reader: ColumnReader, rows: Bools) -> dict[str, Variable]:
    time = reader.spec.time
    problems = Problems()
    given: dict[str, Variable] = {}
    for key, text in (("entry", time.entry), ("exit", time.exit_name), ("origin", time.origin)):
        with problems.gather():
            if key == "exit":
                given[key] = read_exit(reader, rows)
            elif text:
                given[key] = read_moment(reader, ("time", key), text, rows)
    problems.settle()
    return given


def _on_the_time_scale(
    reader: ColumnReader, given: dict[str, Variable]
) -> tuple[Floats | None, Floats, str | None]:
    time = reader.spec.time
    dated = [key for key, variable in given.items() if variable.domain.date]
    _check_kinds(reader, dated, list(given))

    zero: Floats | float = 0.0
    if "origin" in given:
        zero = given["origin"].values
    elif dated:
        zero = given["entry"].values
    unit = (time.unit or "years") if dated else None
    length = _DAYS_IN[unit or "days"]
    entry = (given["entry"].values - zero) / length if "entry" in given else None
    return entry, (given["exit"].values - zero) / length, unit


def _check_kinds(reader: ColumnReader, dated: list[str], keys: list[str]) -> None:
    error = reader.variant.error
    if dated and dated != keys:
        other = next(key for key in keys if key not in dated)
        raise error(
            ("time", other), f"holds numbers, but `{dated[0]}` holds dates. Use dates throughout."
        )
    if dated == ["exit"]:
        raise error(("time",), "the exit is a date, so add an `entry` or an `origin` date.")
    if not dated and reader.spec.time.unit:
        raise error(("time", "unit"), "applies to dates, and these times are numbers. Remove it.")


def _check_order(
    reader: ColumnReader,
    entry: Floats | None,
    exit: Floats,
    inside: Bools,
    event: Bools,
    dated: bool,
) -> tuple[Notice, ...]:
    time = reader.spec.time
    # The column that time is counted from, if the times are not used as they stand.
    zero = time.origin or (time.entry if dated else None)
    problems = Problems()
    for name, values in ((time.entry, entry), (time.exit_name, exit)):
        if name and values is not None:
            with problems.gather():
                _refuse_negative(reader, name, values, inside, zero)
    if entry is None:
        problems.settle()
        return ()

    tolerance = SAME_TIME * float(exit.max())
    shown = None if zero else Variable(exit)
    before = f"the exit {time.exit_name!r} is before the entry {time.entry!r}"
    equal = f"the exit {time.exit_name!r} is equal to the entry {time.entry!r}"
    instant = inside & (np.abs(exit - entry) <= tolerance)
    with problems.gather():
        reader.reject(exit < entry - tolerance, before, _mend_order(reader), shown)
    with problems.gather():
        problem = f"an event has no time at risk, as {equal},"
        reader.reject(instant & event, problem, _mend_order(reader), shown)
    problems.settle()
    return tuple(reader.notice("never_at_risk", instant, equal, "They are never at risk."))


def _refuse_negative(
    reader: ColumnReader, name: str, values: Floats, inside: Bools, zero: str | None
) -> None:
    negative = values < 0
    if zero is None:
        reader.reject(negative, f"{name!r} is negative", "Correct the times.", Variable(values))
    else:
        remedy = "Are the two swapped?" if negative[inside].all() else _mend_order(reader)
        reader.reject(negative, f"{name!r} is before {zero!r}", remedy)


def _mend_order(reader: ColumnReader) -> str:
    entry = reader.spec.time.entry
    event_at = reader.spec.status.event_at
    if entry and event_at:
        return (
            "Correct the times, or remove the rows, as with "
            f"`exclude: {{Event before entry: {event_at} <= {entry}}}`."
        )
    return "Correct the times, or leave the rows out with `exclude` or `subgroup`."
