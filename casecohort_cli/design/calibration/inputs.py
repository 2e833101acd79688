"""What calibration needs of the whole cohort, read and checked before any fit."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.design.base import SamplingDesign
from casecohort_cli.design.calibration.guesses import Guess, Guesser
from casecohort_cli.design.calibration.sources import CalibrationSource, refuse_phase_two
from casecohort_cli.engine.arrays import Bools, Floats
from casecohort_cli.errors import DataError, Problems
from casecohort_cli.notices import Notice
from casecohort_cli.spec.sections.weighting import CalibrationSection
from casecohort_cli.terms.covariates import Covariate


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
            variables.append(reader.numbers(source.key, source.text))
    problems.settle()
    return CalibrationInputs(auxiliary=np.array(variables), sources=sources)
