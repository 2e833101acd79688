"""Phase two: who was sampled, and with what weight."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from casecohort_cli.columns.reader import Columns
from casecohort_cli.columns.strata import Strata, read_sizes, read_strata
from casecohort_cli.columns.variables import Variable
from casecohort_cli.engine.arrays import Bools, Floats, Ints
from casecohort_cli.engine.weights import Draw, without_replacement
from casecohort_cli.errors import Problems
from casecohort_cli.spec.study import Sampling

LEAST_WEIGHT = 1 - 1e-9


@dataclass(frozen=True)
class PhaseTwo:
    """The design, on every row of the file."""

    strata: Strata
    case: Bools
    certain: Bools
    member: Bools  # marked as in the subcohort
    cohort: Floats  # n_j
    subcohort: Floats  # m_j
    given: Floats | None = None  # the user's weights
    independent: bool = False
    size_known: bool = True

    @cached_property
    def sampled(self) -> Bools:
        return self.certain | self.member

    @cached_property
    def drawn(self) -> Bools:
        return self.member & ~self.certain

    @property
    def complete(self) -> bool:
        """Whether the file holds the whole cohort."""
        return self.size_known and round(self.cohort.sum()) == len(self.case)

    @cached_property
    def weight(self) -> Floats:
        counted = (self.cohort / np.maximum(self.subcohort, 1))[self.strata.index]
        return np.where(self.drawn, counted if self.given is None else self.given, 1.0)

    def misrepresents(self, marked: Bools) -> bool:
        """Whether the draw's weighted share of these rows is further off than chance allows."""
        weight = self._drawn_weights
        if not self.complete or not len(weight):
            return False
        share = np.count_nonzero(marked & ~self.certain) / np.count_nonzero(~self.certain)
        gap = abs(weight @ marked[self.drawn] / weight.sum() - share)
        chance = np.sqrt(share * (1 - share) * (weight @ weight)) / weight.sum()
        return bool(gap > max(4.5 * chance, 0.05))

    @cached_property
    def _drawn_weights(self) -> Floats:
        return self.weight[self.drawn]

    def take(self, rows: Ints) -> "PhaseTwo":
        """The same design and sizes, seen on these rows alone."""
        return replace(
            self,
            strata=self.strata.take(rows),
            case=self.case[rows],
            certain=self.certain[rows],
            member=self.member[rows],
            given=None if self.given is None else self.given[rows],
        )

    def draw(self, rows: Ints) -> Draw:
        return Draw(
            cohort_size=float(self.cohort.sum()),
            sampled=self.sampled[rows],
            drawn=self.drawn[rows],
            weight=self.weight[rows],
            stratum=self.strata.index[rows],
            correction=without_replacement(self.cohort, self.subcohort) * (not self.independent),
        )


def whole_cohort(case: Bools) -> PhaseTwo:
    everyone, size = np.ones_like(case), np.array([float(len(case))])
    strata = Strata(np.zeros(len(case), dtype=np.intp), ((),), ())
    return PhaseTwo(strata, case, everyone, everyone, size, size)


def read_frame(columns: Columns, sampling: Sampling, case: Bools) -> tuple[Strata, Bools]:
    """What is known before the draw: the strata, and the rows that are measured anyway."""
    problems, certain = Problems(), case
    with problems.gather():
        strata = read_strata(columns, ("sampling", "strata"), sampling.strata, np.ones_like(case))
    with problems.gather():
        if sampling.certain:
            certain = case | columns.flags(("sampling", "certain"), sampling.certain, ~case)
    problems.settle()
    return strata, certain


def read_phase_two(columns: Columns, sampling: Sampling, case: Bools) -> PhaseTwo:
    problems = Problems()
    certain = case
    with problems.gather():
        strata, certain = read_frame(columns, sampling, case)
    with problems.gather():
        member = _read_members(columns, sampling, certain)
    problems.settle()
    given = _read_weights(columns, sampling, case, certain, member & ~certain)
    cohort, subcohort = _sizes(columns, sampling, strata, certain, member, given)
    only_sampled = (certain | member).all() and not member.all() and not certain.all()
    known = not only_sampled or given is not None or sampling.cohort_size is not None
    independent = sampling.scheme == "independent"
    return PhaseTwo(strata, case, certain, member, cohort, subcohort, given, independent, known)


def _read_members(columns: Columns, sampling: Sampling, certain: Bools) -> Bools:
    key = ("sampling", "subcohort")
    if (subcohort := sampling.subcohort) is None:
        problem = (
            "name the column that marks the subcohort, or remove `sampling` for a whole cohort."
        )
        raise columns.variant.error(key, problem)
    variable = columns.at(key, subcohort.column)
    if sampling.subcohort_size is None:
        columns.reject(
            ~variable.known & certain & variable.known[~certain].all(),
            f"{subcohort.column!r} (sampling.subcohort) is blank",
            "Fill it in, or give `sampling.subcohort_size`: a case's cell only serves to count m.",
        )
    needed = ~certain | (sampling.subcohort_size is None)
    if subcohort.member:
        variable = columns.complete(key, subcohort.column, needed)
        return columns.among((*key, "member"), variable, subcohort.member)
    hint = f"Say who is a member: `subcohort: {{column: {subcohort.column}, member: [...]}}`."
    return columns.flags(key, subcohort.column, needed, hint)


def refuse_probabilities(
    columns: Columns, name: str, weights: Floats, rows: Bools, chosen: str
) -> None:
    remedy = f"Are these probabilities? A weight is 1 over the chance of being {chosen}."
    columns.reject(rows & (weights < LEAST_WEIGHT), f"{name} is below 1", remedy, Variable(weights))


def _read_weights(
    columns: Columns, sampling: Sampling, case: Bools, certain: Bools, drawn: Bools
) -> Floats | None:
    if sampling.weights is None:
        return None
    weights = columns.numbers(("sampling", "weights"), sampling.weights, drawn)
    shown, name = Variable(weights), f"the weight {sampling.weights!r}"
    refuse_probabilities(columns, name, weights, drawn, "drawn")
    not_one = np.abs(weights - 1) > 1e-6
    columns.reject(
        case & not_one,
        f"{name} of a case is not 1",
        "Every case is in phase two. If only some were measured, that is phase three: "
        "give cases weight 1 here, and use `phase_three`.",
        shown,
    )
    problem = f"{name} is not 1 though `sampling.certain` is set"
    columns.reject(certain & not_one, problem, "A row that is sure to be measured weighs 1.", shown)
    return np.where(drawn, weights, 1.0)


def _sizes(
    columns: Columns,
    sampling: Sampling,
    strata: Strata,
    certain: Bools,
    member: Bools,
    given: Floats | None,
) -> tuple[Floats, Floats]:
    """n_j and m_j: as given, else as the weights imply where counting cannot tell, else counted."""
    cohort, subcohort = strata.count(np.ones_like(member)), strata.count(member)
    if sampling.cohort_size is not None:
        cohort = read_sizes(columns, ("sampling", "cohort_size"), sampling.cohort_size, strata)
    if sampling.subcohort_size is not None:
        key = ("sampling", "subcohort_size")
        subcohort = read_sizes(columns, key, sampling.subcohort_size, strata)
    if given is None:
        return cohort, subcohort
    drawn = strata.count(member & ~certain)
    mean = strata.count(given * (member & ~certain)) / np.maximum(drawn, 1)
    if sampling.cohort_size is None and (certain | member).all():
        fixed = sampling.scheme == "fixed_size"
        implied = subcohort * mean if fixed else strata.count(given)
        return np.where(drawn > 0, np.maximum(implied, cohort), cohort), subcohort
    if sampling.subcohort_size is None and not (member & certain).any():
        subcohort = np.where(drawn > 0, np.maximum(cohort / np.maximum(mean, 1), drawn), 0)
    return cohort, subcohort
