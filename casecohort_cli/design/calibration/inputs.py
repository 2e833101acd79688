"""What calibration needs of the whole cohort, read and checked before any fit."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import field

import numpy as np

from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.design.base import SamplingDesign
from casecohort_cli.design.calibration.guesses import Guess, Guesser
from casecohort_cli.design.calibration.sources import CalibrationSource, refuse_phase_two
from casecohort_cli.engine.arrays import Bools, Floats
from casecohort_cli.errors import DataError, Problems
from casecohort_cli.notices import Notice
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.spec.expressions import MOST_LEVELS
from casecohort_cli.spec.sections.weighting import CalibrationSection
from casecohort_cli.terms.covariates import Covariate, is_categorical


@dataclass(frozen=True)
class CalibrationInputs:
    """The user's `auxiliary` variables, or else a guess at each term from which to build them."""

    auxiliary: Floats | None = None  # (variables, cohort)
    guesses: Mapping[str, Guess] = field(default_factory=dict)  # by term
    sources: tuple[CalibrationSource, ...] = ()

    @property
    def notices(self) -> tuple[Notice, ...]:
        """What reading the predictors has shown."""
        return tuple(one for guess in self.guesses.values() for one in guess.notices)


def read_calibration(
    reader: ColumnReader,
    design: SamplingDesign,
    inside: Bools,
    model: Sequence[Covariate],
    later_keys: Iterable[str] = (),
) -> CalibrationInputs | None:
    """`later_keys` are those of terms that will be added later, as a scan's are."""
    section = reader.spec.calibration
    if section is None:
        return None
    if not design.complete:
        raise DataError(
            f"{reader.file}: calibration needs every row of the cohort, and the file holds "
            f"{reader.data.rows:,} of {design.cohort_size or 0:,.0f}. Give the whole cohort, or "
            "remove `calibration`."
        )
    if section.auxiliary:
        return _given(reader, section, model)
    guesser = Guesser(reader, section, inside)
    problems = Problems()
    guesses = {}
    for covariate in model:
        with problems.gather():
            guesses[covariate.name] = guesser.guess(covariate, model)
    problems.settle()
    used = [key for guess in guesses.values() for key in guess.keys]
    guesser.check_keys(model, [*used, *later_keys])
    sources = tuple(source for guess in guesses.values() for source in guess.sources)
    return CalibrationInputs(guesses=guesses, sources=sources)


def _given(
    reader: ColumnReader, section: CalibrationSection, model: Sequence[Covariate]
) -> CalibrationInputs:
    sources = tuple(
        CalibrationSource(("calibration", "auxiliary", place), text)
        for place, text in enumerate(section.auxiliary)
    )
    problems = Problems()
    variables = []
    for source in sources:
        with problems.gather():
            refuse_phase_two(reader, [source], model)
            variables.append(_auxiliary_columns(reader, source))
    problems.settle()
    return CalibrationInputs(auxiliary=np.vstack(variables), sources=sources)


def _auxiliary_columns(reader: ColumnReader, source: CalibrationSource) -> Floats:
    """A number as it stands, and a categorical column as an indicator of each level."""
    variable = reader.complete(source.key, source.text)
    if not is_categorical(reader, source.text):
        return reader.numbers(source.key, source.text)[None]
    levels = variable.levels()
    if len(levels) > MOST_LEVELS:
        problem = f"{len(levels):,} levels are over the limit of {MOST_LEVELS}. Merge them."
        raise reader.variant.error(source.key, problem)
    return np.asarray(variable.values == np.array(levels)[:, None], dtype=float)
