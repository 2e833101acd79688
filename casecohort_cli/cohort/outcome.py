"""How each person's follow-up ended."""

from dataclasses import dataclass

import numpy as np

from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.engine.arrays import Bools
from casecohort_cli.errors import FitError
from casecohort_cli.notices import Notice, collecting
from casecohort_cli.spec.expressions import MOST_LEVELS


@dataclass(frozen=True)
class Outcome:
    """A row that is neither a case nor a competing event is censored."""

    case: Bools
    competing: Bools
    censored_values: tuple[str, ...] = ()  # of a status that lists its events
    notices: tuple[Notice, ...] = ()


def read_outcome(reader: ColumnReader) -> Outcome:
    """The outcome that `status` describes. There must be a case."""
    outcome = _from_values(reader) if reader.spec.status.event else _from_flag(reader)
    with collecting() as notices:
        notices += outcome.notices
        if not outcome.case.any():
            raise no_events(reader.file)
    return outcome


def no_events(file: str, where: str = "") -> FitError:
    """The error for a study, or a part of one, without a case."""
    return FitError(f"{file} has no events{where}, so no term has an estimate. Check `status`.")


def _from_flag(reader: ColumnReader) -> Outcome:
    column = reader.spec.status.column
    hint = f"Say which values mark a case: `status: {{column: {column}, event: [...]}}`."
    case = reader.flags(("status",), column, hint=hint)
    return Outcome(case, np.zeros_like(case))


def _from_values(reader: ColumnReader) -> Outcome:
    status = reader.spec.status
    variable = reader.complete(("status", "column"), status.column)
    case = reader.among(("status", "event"), variable, status.event)
    competing = reader.among(("status", "competing"), variable, status.competing)
    if (case & competing).any():
        problem = "a value is also listed under `event`. Keep it in one list."
        raise reader.variant.error(("status", "competing"), problem)
    notices = (
        *reader.unheld(("status", "event"), variable, status.event),
        *reader.unheld(("status", "competing"), variable, status.competing),
    )
    if variable.domain.identifies:
        return Outcome(case, competing, (), notices)
    censored = variable.levels(~case & ~competing)[:MOST_LEVELS]
    return Outcome(case, competing, tuple(map(variable.domain.name, censored)), notices)
