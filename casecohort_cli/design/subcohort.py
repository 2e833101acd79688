"""The case-cohort design: every case, and a subcohort drawn at random, perhaps within strata."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from casecohort_cli.cohort.cohort import Cohort
from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.columns.strata import Strata, read_strata
from casecohort_cli.design.base import DesignSummary, SamplingDesign, read_certain
from casecohort_cli.design.subcohort_sizes import read_given_weights, read_stratum_sizes
from casecohort_cli.engine.arrays import Bools, Floats, Ints
from casecohort_cli.engine.weights import IndependentDraws, PairTerm, WithoutReplacement
from casecohort_cli.errors import Problems
from casecohort_cli.notices import Notice
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.results.design import Stratum
from casecohort_cli.spec.sections.sampling import SamplingSection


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

    def check_against(
        self, reader: ColumnReader, cohort: Cohort, columns: Iterable[str]
    ) -> Iterator[Notice]:
        """A subcohort that is unlike the cohort was probably drawn within strata."""
        for text in self.misrepresented_columns(reader, columns):
            yield Notice(
                "subcohort_unlike_cohort",
                f"The weighted subcohort differs from the cohort in {text!r} by more than "
                "chance. If it was drawn within strata, the results are wrong until "
                "`sampling.strata` names them.",
            )

    def weight_range(self) -> tuple[Floats, Floats]:
        """The smallest and the largest weight of each stratum's drawn rows."""
        low = np.full(len(self.strata), np.inf)
        high = np.zeros(len(self.strata))
        np.minimum.at(low, self.strata.index[self.drawn], self.weight[self.drawn])
        np.maximum.at(high, self.strata.index[self.drawn], self.weight[self.drawn])
        return low, high

    def unequal_weights(self) -> Bools:
        """The strata whose drawn rows differ in weight, beyond rounding."""
        low, high = self.weight_range()
        return high > 1.01 * low


def read_strata_of_draw(reader: ColumnReader, sampling: SamplingSection) -> Strata:
    """`sampling.strata`, which must be known on every row."""
    everyone = np.ones(reader.data.rows, dtype=bool)
    return read_strata(reader, ("sampling", "strata"), sampling.strata, everyone)


def read_frame(
    reader: ColumnReader, sampling: SamplingSection, case: Bools
) -> tuple[Strata, Bools]:
    """What is known before the draw: the strata, and the rows that are certain."""
    problems = Problems()
    with problems.gather():
        strata = read_strata_of_draw(reader, sampling)
    with problems.gather():
        certain = read_certain(reader, sampling, case)
    problems.settle()
    return strata, certain


def read_subcohort(reader: ColumnReader, sampling: SamplingSection, case: Bools) -> SubcohortDesign:
    """The design as the spec states it. `checked_subcohort` then holds it to the data."""
    problems = Problems()
    certain = case
    with problems.gather():
        strata, certain = read_frame(reader, sampling, case)
    with problems.gather():
        member, notices = read_members(reader, sampling, certain)
    problems.settle()
    return replace(sized(reader, sampling, case, strata, certain, member), notices=notices)


def sized(
    reader: ColumnReader,
    sampling: SamplingSection,
    case: Bools,
    strata: Strata,
    certain: Bools,
    member: Bools,
) -> SubcohortDesign:
    """The design of these members, with its weights and sizes read or counted."""
    given = read_given_weights(reader, sampling, case, certain, member & ~certain)
    cohort, subcohort = read_stratum_sizes(reader, sampling, strata, certain, member, given)
    everyone_drawn = certain.all() or (member.all() and sampling.cases != "sampled")
    only_sampled_rows = (certain | member).all() and not everyone_drawn
    return SubcohortDesign(
        case=case,
        certain=certain,
        member=member,
        strata=strata,
        cohort=cohort,
        subcohort=subcohort,
        given=given,
        independent=sampling.scheme == "independent",
        size_known=not only_sampled_rows or given is not None or sampling.states_size,
    )


def read_members(
    reader: ColumnReader, sampling: SamplingSection, certain: Bools
) -> tuple[Bools, tuple[Notice, ...]]:
    """The rows that `sampling.subcohort` marks."""
    key = ("sampling", "subcohort")
    subcohort = sampling.subcohort
    if subcohort is None:
        problem = (
            "name the column that marks the subcohort, or remove `sampling` for a whole cohort."
        )
        raise reader.variant.error(key, problem)
    variable = reader.at(key, subcohort.column)
    if subcohort.member:
        # A blank is one more value that is not listed.
        member = reader.among((*key, "member"), variable, subcohort.member)
        return member, tuple(reader.unheld((*key, "member"), variable, subcohort.member))
    if sampling.subcohort_size is None:
        reader.reject(
            ~variable.known & certain & variable.known[~certain].all(),
            f"{subcohort.column!r} (sampling.subcohort) is blank",
            "Fill it in, or give `sampling.subcohort_size`: a case's cell only serves to count m.",
        )
    needed = ~certain | (sampling.subcohort_size is None)
    hint = f"Say who is a member: `subcohort: {{column: {subcohort.column}, member: [...]}}`."
    return reader.flags(key, subcohort.column, needed, hint), ()
