"""Who is in the subgroup, when each row was at risk, and how its follow-up ended."""

from dataclasses import dataclass

import numpy as np

from casecohort_cli.columns.reader import Columns
from casecohort_cli.columns.variables import Variable, from_series
from casecohort_cli.engine.arrays import Bools, Floats
from casecohort_cli.engine.risksets import SAME_TIME
from casecohort_cli.errors import DataError, Problems
from casecohort_cli.spec.expressions import MOST_LEVELS

_DAYS = {"days": 1.0, "months": 365.25 / 12, "years": 365.25}


@dataclass(frozen=True)
class Outcome:
    case: Bools
    competing: Bools
    censored: tuple[str, ...] = ()  # the values that neither list holds


@dataclass(frozen=True)
class Times:
    """Rows outside the subgroup have entry = exit = 0."""

    entry: Floats | None
    exit: Floats
    unit: str | None
    first: float  # the start and end of all follow-up
    last: float

    def follow_up(self, interval: tuple[float, float] | None) -> Floats:
        start, end = interval or (0, np.inf)
        entry = start if self.entry is None else np.maximum(self.entry, start)
        return np.asarray(np.maximum(np.minimum(self.exit, end) - entry, 0))


def read_outcome(columns: Columns) -> Outcome:
    status = columns.study.status
    if not status.event:
        hint = f"Say which values mark a case: `status: {{column: {status.column}, event: [...]}}`."
        case = columns.flags(("status",), status.column, hint=hint)
        return Outcome(case, np.zeros_like(case))
    variable = columns.complete(("status", "column"), status.column)
    case = columns.among(("status", "event"), variable, status.event)
    competing = columns.among(("status", "competing"), variable, status.competing)
    if (case & competing).any():
        problem = "a value is also listed under `event`. Keep it in one list."
        raise columns.variant.error(("status", "competing"), problem)
    censored = map(variable.domain.name, variable.levels(~case & ~competing)[:MOST_LEVELS])
    return Outcome(case, competing, tuple(censored))


def read_subgroup(columns: Columns) -> tuple[Bools, Bools]:
    """The rows inside the subgroup, and those of which that is unknown."""
    if (text := columns.study.subgroup) is None:
        return np.ones(columns.rows, dtype=bool), np.zeros(columns.rows, dtype=bool)
    inside = columns.flags(("subgroup",), text, rows=False, hint="Write a condition.")
    if not inside.any():
        raise DataError(f"{columns.table.name}: no row is in the subgroup {text!r}. Widen it.")
    return inside, ~np.isfinite(columns.get(text).values)


def read_times(columns: Columns, inside: Bools, event: Bools) -> Times:
    entry, exit, unit = _on_the_time_scale(columns, inside)
    exit = np.where(inside, exit, 0.0)
    entry = None if entry is None else np.where(inside, entry, 0.0)
    entry = entry if entry is not None and entry.any() else None
    _check_order(columns, entry, exit, inside, event)
    first = 0.0 if entry is None else float(entry[inside].min())
    return Times(entry, exit, unit, first, float(exit.max()))


def _on_the_time_scale(columns: Columns, rows: Bools) -> tuple[Floats | None, Floats, str | None]:
    time, problems = columns.study.time, Problems()
    given: dict[str, Variable] = {}
    for key in ("entry", "exit", "origin"):
        with problems.gather():
            if text := getattr(time, key):
                given[key] = _read_time(columns, key, text, rows)
    problems.settle()
    dated = [key for key, variable in given.items() if variable.domain.date]
    _check_kinds(columns, dated, list(given))
    values = {key: variable.values for key, variable in given.items()}
    zero = values.get("origin", values.get("entry", 0.0) if dated else 0.0)
    unit = (time.unit or "years") if dated else None
    entry, exit = (
        (values[key] - zero) / _DAYS[unit or "days"] if key in values else None
        for key in ("entry", "exit")
    )
    assert exit is not None
    return entry, exit, unit


def _read_time(columns: Columns, key: str, text: str, rows: Bools) -> Variable:
    variable = columns.complete(("time", key), text, rows)
    values = variable.values[rows]
    if variable.domain.date:
        return variable
    packed = values.min() >= 18000101 and values.max() <= 22001231 and not (values % 1).any()
    if (packed or not variable.domain.numeric) and (name := columns.table.find(text)):
        # Text, or numbers like 20010131: the reader makes them dates or says why it cannot.
        return from_series(columns.table.dates(name).values, {})
    return Variable(columns.numbers(("time", key), text, rows))


def _check_kinds(columns: Columns, dated: list[str], keys: list[str]) -> None:
    error = columns.variant.error
    if dated and dated != keys:
        other = next(key for key in keys if key not in dated)
        raise error(
            ("time", other), f"holds numbers, but `{dated[0]}` holds dates. Use dates throughout."
        )
    if dated == ["exit"]:
        raise error(("time",), "the exit is a date, so add an `entry` or an `origin` date.")
    if not dated and columns.study.time.unit:
        raise error(("time", "unit"), "applies to dates, and these times are numbers. Remove it.")


def _check_order(
    columns: Columns, entry: Floats | None, exit: Floats, inside: Bools, event: Bools
) -> None:
    time, problems = columns.study.time, Problems()
    start = time.origin or (time.entry if columns.get(time.exit).domain.date else None)
    for name, values in ((time.entry, entry), (time.exit, exit)):
        with problems.gather():
            if values is not None:
                problem = f"{name!r} is " + (f"before {start!r}" if start else "negative")
                swapped = (values < 0)[inside].all()
                remedy = "Are the two swapped?" if start and swapped else "Correct the times."
                columns.reject(values < 0, problem, remedy, None if start else Variable(values))
    if entry is not None:
        tolerance = SAME_TIME * float(exit.max())
        before, equal = (
            f"the exit {time.exit!r} is {order} the entry {time.entry!r}"
            for order in ("before", "equal to")
        )
        shown = None if start else Variable(exit)
        remedy = "Correct the times, or leave the rows out with `subgroup`."
        with problems.gather():
            columns.reject(exit < entry - tolerance, before, remedy, shown)
        instant = inside & (np.abs(exit - entry) <= tolerance)
        with problems.gather():
            problem = f"an event has no time at risk, as {equal},"
            columns.reject(instant & event, problem, remedy, shown)
        if (instant & ~event).any():
            never = columns.about(instant & ~event, equal, "They are never at risk.")
            columns.notices.append(never)
    problems.settle()
