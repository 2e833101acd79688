"""The key `by`: each entry splits the cohort into levels."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.engine.arrays import Bools, Floats
from casecohort_cli.errors import DataError, Problems, counted
from casecohort_cli.model.sample import AnalysisSample
from casecohort_cli.model.stacking import stacked
from casecohort_cli.model.study import CheckedStudy
from casecohort_cli.notices import Notice
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.slips.eligibility import unknown_for_lack_of_assay
from casecohort_cli.spec.expressions import MOST_LEVELS
from casecohort_cli.terms.coding import Coding
from casecohort_cli.terms.covariates import Covariate, check_usable, read_covariate
from casecohort_cli.terms.learning import learn_term


@dataclass(frozen=True)
class Split:
    """The levels of one entry of `by`."""

    coding: Coding

    def members(self, covariate: Covariate) -> Iterator[tuple[str, Bools]]:
        """Each level's name, and its rows among the covariate's."""
        codes = self.coding.level_of(covariate.values[0])
        for name, code in zip(self.coding.levels, self.coding.codes, strict=True):
            yield name, covariate.finite & (codes == code)


def read_by(reader: ColumnReader, study: CheckedStudy) -> list[Covariate]:
    """The values behind each entry, on every row of the file."""
    problems = Problems()
    found = {}
    for place, text in enumerate(reader.spec.by or ()):
        with problems.gather():
            found[text] = _read_entry(reader, study, place, text)
    problems.settle()
    return list(found.values())


def learn_split(
    reader: ColumnReader, each: Sequence[tuple[CheckedStudy, AnalysisSample, Covariate]]
) -> Split:
    """From one study with its sample and its `by`, or from those of each imputation.

    A level counts if anyone in the cohort has it, sampled or not.
    """
    by = stacked([covariate for _, _, covariate in each])
    inside = np.concatenate([study.cohort.inside for study, _, _ in each])
    weights = np.concatenate([_on_every_row(study, whole) for study, whole, _ in each])
    (side,) = by.sides
    if side.categorical:
        count = len(side.variable.levels(inside))
        if not 2 <= count <= MOST_LEVELS:
            remedy = "Band it with `cut` or `quantiles`." if count > 2 else "Remove it."
            problem = f"{by.name!r} has {counted(count, 'level')}, not 2 to {MOST_LEVELS}. {remedy}"
            raise reader.variant.error(by.key, problem)
    return Split(learn_term(by, weights, inside & by.finite).factors[0])


def _on_every_row(study: CheckedStudy, whole: AnalysisSample) -> Floats:
    weights = np.zeros(len(study.cohort.inside))
    weights[whole.phase_two.rows] = whole.cohort_weights
    return weights


def check_split(
    reader: ColumnReader, study: CheckedStudy, whole: AnalysisSample, by: Covariate, split: Split
) -> Iterator[Notice]:
    """Say who is in no level, and refuse levels that calibration cannot use."""
    design = study.design
    if whole.calibrator is not None:
        groups = [by.known, *(members for _, members in split.members(by))]
        blind = unknown_for_lack_of_assay(reader, by.sources[0], design.drawn, ~design.sampled)
        if blind.any() or any(design.misrepresents(rows) for rows in groups):
            raise DataError(
                f"{reader.file}: {by.name!r} (by) seems to depend on being sampled. Calibration "
                "needs each person's level, sampled or not: split by what is known of the whole "
                "cohort, or remove `calibration`."
            )
    blank = reader.spread(whole.population, whole.phase_two.rows) & ~by.known
    cases = counted(int((blank & design.case).sum()), "case")
    remedy = (
        f"These analysed rows, with {cases}, are in none of its levels. "
        f"To see them, add `missing({by.sources[0]})` to `by`."
    )
    yield from reader.notice("by_blank", blank, f"{by.name!r} (by) is blank", remedy)


def _read_entry(reader: ColumnReader, study: CheckedStudy, place: int, text: str) -> Covariate:
    key = ("by", place)
    by = read_covariate(reader, key, text)
    side, *others = by.sides
    if others or side.factor.transform not in (None, "quantiles"):
        raise reader.variant.error(
            key, "name a column, a condition, a `cut` or `quantiles`. To cross two, use `derive`."
        )
    if side.variable.domain.identifies:
        problem = f"{text!r} is the id, so each person would be a level. Name another column."
        raise reader.variant.error(key, problem)
    check_usable(reader, by, study.phase_three.due & study.cohort.inside)
    # A model's reference level would only put the levels out of order.
    side = replace(side, categorical=side.factor.transform is None, reference=None)
    return replace(by, sides=(side,))
