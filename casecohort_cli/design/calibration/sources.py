"""Calibration may draw only on phase one. A term that predicts itself feigns precision."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from casecohort_cli.columns.data import StudyData
from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.spec.document import KeyPath
from casecohort_cli.spec.expressions import parse_expression
from casecohort_cli.terms.covariates import Covariate


class CalibrationSource(NamedTuple):
    """A predictor, a prediction or an auxiliary variable, and where the spec names it."""

    key: KeyPath
    text: str


def refuse_phase_two(
    reader: ColumnReader, sources: Iterable[CalibrationSource], model: Sequence[Covariate]
) -> None:
    """Refuse any source that draws on one of the model's phase-two terms."""
    data = reader.data
    measured = [_measured(data, one) for one in model if not one.in_phase_one]
    for key, text in sources:
        reader.at(key, text)
        inputs = data.inputs([text])
        for name in (name for names in measured for name in names):
            if any(data.same(name, used) for used in inputs):
                raise reader.variant.error(
                    key,
                    f"{name!r} is a phase-two term, so it cannot help to predict one. "
                    "If it is known for the whole cohort, move it to `model.phase_one`.",
                )


def _measured(data: StudyData, covariate: Covariate) -> list[str]:
    """The term, and its column if it is a function of that one alone, as `log(psa)` is."""
    columns: set[str] = set()
    for source in covariate.sources:
        columns.update([source] if data.is_column(source) else parse_expression(source).columns)
    return [covariate.name, *columns] if len(columns) == 1 else [covariate.name]
