"""How each person's follow-up ended."""

import re
from dataclasses import replace

import numpy as np

from casecohort_cli.cohort.moments import read_exit, read_moment
from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.columns.variables import is_pattern
from casecohort_cli.engine.arrays import Bools
from casecohort_cli.engine.risksets import SAME_TIME
from casecohort_cli.errors import FitError
from casecohort_cli.notices import Notice, collecting
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.spec.expressions import MOST_LEVELS
from casecohort_cli.spec.sections.follow_up import ONE_DATE
from casecohort_cli.spec.study import Study


@dataclass(frozen=True)
class Outcome:
    """A row that is neither a case nor a competing event is censored."""

    case: Bools
    competing: Bools
    censored_values: tuple[str, ...] = ()  # of a status that lists its events
    notices: tuple[Notice, ...] = ()


def read_outcome(reader: ColumnReader) -> Outcome:
    """The outcome that `status` describes, before `lag` and `until`. There must be a case."""
    status = reader.spec.status
    if status.column is None:
        case = _ends_follow_up(reader, "event_at")
        outcome = Outcome(case, np.zeros_like(case))
    elif status.event:
        outcome = _from_values(reader, status.column)
    else:
        outcome = _from_flag(reader, status.column)
    if status.competing_at:
        competing = _ends_follow_up(reader, "competing_at", ~outcome.case) & ~outcome.case
        outcome = replace(outcome, competing=competing)
    with collecting() as notices:
        notices += outcome.notices
        if not outcome.case.any():
            raise no_events(reader.file)
    return outcome


def case_condition(spec: Study) -> str:
    """An expression that is true for the cases, for a message to offer."""
    status = spec.status
    if status.column is None:
        exits = [
            f"'{one}'" if ONE_DATE.fullmatch(one) else _operand(one) for one in spec.time.exits
        ]
        exit = f"earliest({', '.join(exits)})" if len(exits) > 1 else exits[0]
        return f"coalesce({_operand(status.event_at or '')} == {exit}, 0)"
    if not status.event:
        return status.column
    if any(isinstance(level, str) and "*" in level for level in status.event):
        return f"matches({_operand(status.column)}, {list(map(str, status.event))})"
    return f"{_operand(status.column)} in {list(status.event)}"


def _operand(text: str) -> str:
    """A call or a backtick shows an expression. Any other odd text is taken for a name."""
    if text.isidentifier():
        return text
    return f"({text})" if re.search(r"\w\(|`", text) else f"`{text}`"


def no_events(file: str, where: str = "") -> FitError:
    """The error for a study, or a part of one, without a case."""
    return FitError(f"{file} has no events{where}, so no term has an estimate. Check `status`.")


def _ends_follow_up(reader: ColumnReader, key: str, rows: Bools | bool = True) -> Bools:
    """Those whose exit is the time under this key of `status`. None of `rows` may outlast it."""
    text = getattr(reader.spec.status, key)
    moment = read_moment(reader, ("status", key), text, rows=False)
    exit = read_exit(reader, rows=False)
    if moment.domain.date != exit.domain.date and moment.known.any():
        problem = f"{text!r} and `time.exit` must both be dates, or both be numbers."
        raise reader.variant.error(("status", key), problem)
    gap = moment.values - exit.values
    tolerance = SAME_TIME * np.max(np.abs(exit.values), where=np.isfinite(exit.values), initial=0)
    exits = ", ".join([text, *reader.spec.time.exits])
    reader.reject(
        (gap < -tolerance) & rows,
        f"{text!r} (status.{key}) is before the exit",
        f"Follow-up ends there, so write `exit: [{exits}]` under `time`.",
    )
    return np.asarray(np.abs(gap) <= tolerance)


def _from_flag(reader: ColumnReader, column: str) -> Outcome:
    hint = f"Say which values mark a case: `status: {{column: {column}, event: [...]}}`."
    case = reader.flags(("status",), column, hint=hint)
    return Outcome(case, np.zeros_like(case))


def _from_values(reader: ColumnReader, column: str) -> Outcome:
    status = reader.spec.status
    remedy = ""
    if not reader.at(("status", "column"), column).domain.numeric:
        remedy = f"If a blank means no event, write `column: \"coalesce({column}, 'none')\"`."
    variable = reader.complete(("status", "column"), column, remedy=remedy)
    case = reader.among(("status", "event"), variable, status.event)
    competing = reader.among(("status", "competing"), variable, status.competing)
    # A pattern such as I* may take in the event's own codes, which stay events.
    exact = [level for level in status.competing if not is_pattern(level, variable.domain)]
    if (case & reader.among(("status", "competing"), variable, exact)).any():
        problem = "a value is also listed under `event`. Keep it in one list."
        raise reader.variant.error(("status", "competing"), problem)
    competing &= ~case
    notices = (
        *reader.unheld(("status", "event"), variable, status.event),
        *reader.unheld(("status", "competing"), variable, status.competing),
    )
    if variable.domain.identifies:
        return Outcome(case, competing, (), notices)
    censored = variable.levels(~case & ~competing)[:MOST_LEVELS]
    return Outcome(case, competing, tuple(map(variable.domain.name, censored)), notices)
