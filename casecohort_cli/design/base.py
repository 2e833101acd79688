"""What every sampling design gives: weights, a pair term, its checks and its description."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from casecohort_cli.cohort.cohort import Cohort
from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.columns.strata import Strata
from casecohort_cli.engine.arrays import Bools, Floats, Ints
from casecohort_cli.engine.risksets import Timeline
from casecohort_cli.engine.weights import Draw, PairTerm
from casecohort_cli.notices import Notice
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.results.design import Scheme, Stratum
from casecohort_cli.results.sampling import NestedSampling
from casecohort_cli.spec.sections.sampling import SamplingSection

_MOST_LEVELS_CHECKED = 20


@dataclass(frozen=True)
class DesignSummary:
    """What a result says of the design."""

    scheme: Scheme
    subcohort: int
    strata: tuple[Stratum, ...]  # the design table
    given_weights: bool = False
    nested: NestedSampling | None = None


@dataclass(frozen=True, kw_only=True)
class SamplingDesign(ABC):
    """Who was sampled, and with what chance. Each array has an entry for each row of the file.

    A design is a subclass in a file of its own, with a function that reads and checks it, which
    `choice.py` calls.
    """

    case: Bools
    certain: Bools  # sampled whatever the draw gave
    member: Bools  # taken by the draw, whether or not certain
    strata: Strata  # within which the draw was made
    cases_absent: bool = False  # the sampled cases stand for others that the file lacks
    notices: tuple[Notice, ...] = ()  # from the checks made in reading it

    @property
    @abstractmethod
    def weight(self) -> Floats:
        """w2: one over a drawn row's chance of being sampled, and 1 on every other row."""

    @property
    @abstractmethod
    def cohort_size(self) -> float | None:
        """n, or None if the file holds only the sampled rows and nothing gives it."""

    @abstractmethod
    def pair_term(self) -> PairTerm:
        """How the draws of two rows depend on each other."""

    @abstractmethod
    def summary(self) -> DesignSummary:
        """The design as a result describes it."""

    def check_against(
        self, reader: ColumnReader, cohort: Cohort, columns: Iterable[str]
    ) -> Iterable[Notice]:
        """Compare the draw with the cohort, and with columns that are known for all of it."""
        return ()

    def in_model(self, present: Bools, timeline: Timeline) -> tuple[Bools, Bools]:
        """Of the analysed rows of the subgroup: those that enter the model, and its cases."""
        return present, present & timeline.event

    def take(self, rows: Ints) -> Self:
        """The same design, seen on these rows alone. They include every sampled row and case."""
        return replace(
            self,
            case=self.case[rows],
            certain=self.certain[rows],
            member=self.member[rows],
            strata=self.strata.take(rows),
        )

    @cached_property
    def sampled(self) -> Bools:
        """Phase two."""
        return self.certain | self.member

    @cached_property
    def drawn(self) -> Bools:
        """The rows that are in phase two by chance."""
        return self.member & ~self.certain

    @property
    def complete(self) -> bool:
        """Whether these rows are the whole cohort."""
        return self.cohort_size is not None and round(self.cohort_size) == len(self.case)

    def draw(self) -> Draw:
        """The design as the variance takes it."""
        assert self.cohort_size is not None
        return Draw(self.cohort_size, self.sampled, self.drawn, self.weight, self.pair_term())

    def misrepresents(self, marked: Bools) -> bool:
        """Whether the draw's weighted share of these rows is further off than chance allows."""
        weight = self._drawn_weights
        if not self.complete or not len(weight):
            return False
        share = np.count_nonzero(marked & ~self.certain) / np.count_nonzero(~self.certain)
        gap = abs(weight @ marked[self.drawn] / weight.sum() - share)
        chance = np.sqrt(share * (1 - share) * (weight @ weight)) / weight.sum()
        return bool(gap > max(4.5 * chance, 0.05))

    def misrepresented_columns(self, reader: ColumnReader, columns: Iterable[str]) -> Iterator[str]:
        """Those of these columns that have a level which the draw `misrepresents`."""
        for text in columns:
            variable = reader.data.get(text)
            levels = variable.levels(self.drawn)
            if len(levels) > _MOST_LEVELS_CHECKED or not variable.known.all():
                continue
            if any(self.misrepresents(variable.values == level) for level in levels):
                yield text

    @cached_property
    def _drawn_weights(self) -> Floats:
        return self.weight[self.drawn]


def read_certain(reader: ColumnReader, sampling: SamplingSection, always: Bools) -> Bools:
    """The rows that the design `always` takes, and those that `sampling.certain` adds."""
    if sampling.certain is None:
        return always
    return always | reader.flags(("sampling", "certain"), sampling.certain, ~always)
