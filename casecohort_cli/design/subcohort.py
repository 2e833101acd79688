"""The case-cohort design: every case, and a subcohort drawn at random, perhaps within strata."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.columns.strata import Strata, read_sizes, read_strata
from casecohort_cli.columns.variables import Variable
from casecohort_cli.design.base import DesignSummary, SamplingDesign
from casecohort_cli.design.given_weights import refuse_probabilities
from casecohort_cli.engine.arrays import Bools, Floats, Ints
from casecohort_cli.engine.weights import IndependentDraws, PairTerm, WithoutReplacement
from casecohort_cli.errors import Problems
from casecohort_cli.notices import Notice
from casecohort_cli.results.design import Stratum
from casecohort_cli.spec.sections.sampling import SamplingSection

_MOST_LEVELS_CHECKED = 20


@dataclass(frozen=True, kw_only=True)
class SubcohortDesign(SamplingDesign):
    """Of stratum j's n_j people, m_j were drawn. Both counts include cases."""

    cohort: Floats  # n_j
    subcohort: Floats  # m_j
    given: Floats | None = None  # the user's weights, in place of n_j/m_j
    independent: bool = False  # each person was drawn by a toss of their own
    size_known: bool = True  # if not, `cohort` counts only the rows of the file

    @cached_property
    def weight(self) -> Floats:
        counted = (self.cohort / np.maximum(self.subcohort, 1))[self.strata.index]
        return np.where(self.drawn, counted if self.given is None else self.given, 1.0)

    @property
    def cohort_size(self) -> float | None:
        return float(self.cohort.sum()) if self.size_known else None

    def pair_term(self) -> PairTerm:
        if self.independent:
            return IndependentDraws()
        stratum = self.strata.index
        return WithoutReplacement.of_sizes(self.drawn, stratum, self.cohort, self.subcohort)

    def take(self, rows: Ints) -> Self:
        return replace(super().take(rows), given=None if self.given is None else self.given[rows])

    def summary(self) -> DesignSummary:
        cases = self.strata.count(self.case)
        drawn = self.strata.count(self.drawn)
        total_weight = self.strata.count(self.weight * self.drawn)
        mean_weight = np.where(drawn > 0, total_weight / np.maximum(drawn, 1), 1.0)
        table = tuple(
            Stratum(
                name=name,
                cohort=round(self.cohort[j]) if self.size_known else None,
                cases=int(cases[j]),
                subcohort=round(self.subcohort[j]),
                drawn=int(drawn[j]),
                weight=float(mean_weight[j]) if self.size_known else None,
            )
            for j, name in enumerate(self.strata.names)
        )
        return DesignSummary(
            scheme="independent" if self.independent else "fixed_size",
            subcohort=round(self.subcohort.sum()),
            strata=table,
            given_weights=self.given is not None,
        )

    def check_against(self, reader: ColumnReader, columns: Iterable[str]) -> Iterator[Notice]:
        """A subcohort that is unlike the cohort was probably drawn within strata."""
        for text in columns:
            variable = reader.data.get(text)
            levels = variable.levels(self.drawn)
            if len(levels) > _MOST_LEVELS_CHECKED or not variable.known.all():
                continue
            if any(self.misrepresents(variable.values == level) for level in levels):
                yield Notice(
                    "subcohort_unlike_cohort",
                    f"The weighted subcohort differs from the cohort in {text!r} by more than "
                    "chance. If it was drawn within strata, the results are wrong until "
                    "`sampling.strata` names them.",
                )


def read_frame(
    reader: ColumnReader, sampling: SamplingSection, case: Bools
) -> tuple[Strata, Bools]:
    """What is known before the draw: the strata, and the rows that are certain."""
    problems = Problems()
    with problems.gather():
        strata = read_strata(reader, ("sampling", "strata"), sampling.strata, np.ones_like(case))
    certain = case
    if sampling.certain:
        with problems.gather():
            certain = case | reader.flags(("sampling", "certain"), sampling.certain, ~case)
    problems.settle()
    return strata, certain


def read_subcohort(reader: ColumnReader, sampling: SamplingSection, case: Bools) -> SubcohortDesign:
    """The design as the spec states it. `checked_subcohort` then holds it to the data."""
    problems = Problems()
    certain = case
    with problems.gather():
        strata, certain = read_frame(reader, sampling, case)
    with problems.gather():
        member, notices = _read_members(reader, sampling, certain)
    problems.settle()
    given = _read_weights(reader, sampling, case, certain, member & ~certain)
    cohort, subcohort = _sizes(reader, sampling, strata, certain, member, given)
    only_sampled_rows = (certain | member).all() and not member.all() and not certain.all()
    return SubcohortDesign(
        case=case,
        certain=certain,
        member=member,
        strata=strata,
        notices=notices,
        cohort=cohort,
        subcohort=subcohort,
        given=given,
        independent=sampling.scheme == "independent",
        size_known=not only_sampled_rows or given is not None or sampling.cohort_size is not None,
    )


def _read_members(
    reader: ColumnReader, sampling: SamplingSection, certain: Bools
) -> tuple[Bools, tuple[Notice, ...]]:
    key = ("sampling", "subcohort")
    subcohort = sampling.subcohort
    if subcohort is None:
        problem = (
            "name the column that marks the subcohort, or remove `sampling` for a whole cohort."
        )
        raise reader.variant.error(key, problem)
    variable = reader.at(key, subcohort.column)
    if sampling.subcohort_size is None:
        reader.reject(
            ~variable.known & certain & variable.known[~certain].all(),
            f"{subcohort.column!r} (sampling.subcohort) is blank",
            "Fill it in, or give `sampling.subcohort_size`: a case's cell only serves to count m.",
        )
    needed = ~certain | (sampling.subcohort_size is None)
    if subcohort.member:
        variable = reader.complete(key, subcohort.column, needed)
        member = reader.among((*key, "member"), variable, subcohort.member)
        return member, tuple(reader.unheld((*key, "member"), variable, subcohort.member))
    hint = f"Say who is a member: `subcohort: {{column: {subcohort.column}, member: [...]}}`."
    return reader.flags(key, subcohort.column, needed, hint), ()


def _read_weights(
    reader: ColumnReader, sampling: SamplingSection, case: Bools, certain: Bools, drawn: Bools
) -> Floats | None:
    if sampling.weights is None:
        return None
    weights = reader.numbers(("sampling", "weights"), sampling.weights, drawn)
    name = f"the weight {sampling.weights!r}"
    refuse_probabilities(reader, name, weights, drawn, "drawn")
    not_one = np.abs(weights - 1) > 1e-6
    reader.reject(
        case & not_one,
        f"{name} of a case is not 1",
        "Every case is in phase two. If only some were measured, that is phase three: "
        "give cases weight 1 here, and use `phase_three`.",
        Variable(weights),
    )
    reader.reject(
        certain & not_one,
        f"{name} is not 1 though `sampling.certain` is set",
        "A row that is sure to be measured weighs 1.",
        Variable(weights),
    )
    return np.where(drawn, weights, 1.0)


def _sizes(
    reader: ColumnReader,
    sampling: SamplingSection,
    strata: Strata,
    certain: Bools,
    member: Bools,
    given: Floats | None,
) -> tuple[Floats, Floats]:
    """n_j and m_j: as given, else as the weights imply where counting cannot tell, else counted."""
    cohort = strata.count(np.ones_like(member))
    subcohort = strata.count(member)
    if sampling.cohort_size is not None:
        cohort = read_sizes(reader, ("sampling", "cohort_size"), sampling.cohort_size, strata)
    if sampling.subcohort_size is not None:
        key = ("sampling", "subcohort_size")
        subcohort = read_sizes(reader, key, sampling.subcohort_size, strata)
    if given is None:
        return cohort, subcohort
    drawn = strata.count(member & ~certain)
    mean_weight = strata.count(given * (member & ~certain)) / np.maximum(drawn, 1)
    if sampling.cohort_size is None and (certain | member).all():
        fixed = sampling.scheme == "fixed_size"
        implied = subcohort * mean_weight if fixed else strata.count(given)
        return np.where(drawn > 0, np.maximum(implied, cohort), cohort), subcohort
    if sampling.subcohort_size is None and not (member & certain).any():
        subcohort = np.where(drawn > 0, np.maximum(cohort / np.maximum(mean_weight, 1), drawn), 0)
    return cohort, subcohort
