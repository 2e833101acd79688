"""The nested case-control design: controls drawn for each case, weighted by their chance of ever
being drawn (Samuelsen 1997). That breaks the matching, so each serves in every risk set."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from casecohort_cli.cohort.cohort import Cohort
from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.columns.strata import one_stratum
from casecohort_cli.design import nested_checks as checks
from casecohort_cli.design.base import DesignSummary, SamplingDesign, read_certain
from casecohort_cli.design.control_frame import (
    describe_draw,
    read_eligibility,
    read_endpoint,
    read_per_case,
)
from casecohort_cli.design.set_members import read_sets
from casecohort_cli.engine.arrays import Bools, Floats, Ints
from casecohort_cli.engine.conditional import MatchedSets
from casecohort_cli.engine.nested.eligibility import Criteria
from casecohort_cli.engine.nested.inclusion import Inclusion, include
from casecohort_cli.engine.nested.pairs import CaseDraws, NestedPairs
from casecohort_cli.engine.weights import PairTerm
from casecohort_cli.notices import Notice, collecting
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.results.design import Stratum
from casecohort_cli.results.sampling import NestedSampling
from casecohort_cli.spec.fields import ALL
from casecohort_cli.spec.sections.sampling import SamplingSection


@dataclass(frozen=True, kw_only=True)
class NestedDesign(SamplingDesign):
    """`member` marks everyone who was ever drawn as a control."""

    probability: Floats  # of that; 1 for a case that got controls
    criteria: Criteria
    draws: CaseDraws
    size: int  # of the cohort
    described: NestedSampling

    @classmethod
    def of(
        cls,
        sampling: SamplingSection,
        inclusion: Inclusion,
        case: Bools,
        certain: Bools,
        member: Bools,
    ) -> "NestedDesign":
        """The design on a whole cohort, in which `member` were drawn."""
        sets = int(np.count_nonzero(inclusion.drawn))
        return cls(
            case=case,
            certain=certain,
            member=member,
            strata=one_stratum(len(case)),
            probability=inclusion.probability,
            criteria=inclusion.eligibility.criteria,
            draws=inclusion.draws,
            size=len(case),
            described=describe_draw(sampling, sets, len(inclusion.drawn)),
        )

    @cached_property
    def weight(self) -> Floats:
        return np.divide(1, self.probability, out=np.ones(len(self.case)), where=self.drawn)

    @property
    def cohort_size(self) -> float:
        return float(self.size)

    def pair_term(self) -> PairTerm:
        return self._pairs

    @cached_property
    def _pairs(self) -> NestedPairs:
        return NestedPairs.of(self.criteria, self.probability, self.drawn, self.draws)

    def take(self, rows: Ints) -> Self:
        taken = super().take(rows)
        return replace(taken, probability=self.probability[rows], criteria=self.criteria.take(rows))

    def summary(self) -> DesignSummary:
        weights = self.weight[self.drawn] if self.drawn.any() else np.ones(1)
        controls = int(self.member.sum())
        cases = int(self.case.sum())
        row = Stratum(ALL, self.size, cases, controls, int(self.drawn.sum()), float(weights.mean()))
        described = replace(
            self.described,
            smallest_weight=float(weights.min()),
            median_weight=float(np.median(weights)),
            largest_weight=float(weights.max()),
        )
        return DesignSummary("nested", controls, (row,), nested=described)

    def check_against(
        self, reader: ColumnReader, cohort: Cohort, columns: Iterable[str]
    ) -> Iterator[Notice]:
        """Close matching leaves people out. Controls unlike the cohort were matched on more."""
        share = checks.share_of_risk_sets(cohort)
        close = [
            *checks.unreachable(cohort, share, (self.probability <= 0) & ~self.certain),
            *checks.extreme_weights((share * self.weight)[self.drawn]),
        ]
        yield from close
        if close:
            return
        for text in self.misrepresented_columns(reader, columns):
            yield Notice(
                "controls_unlike_cohort",
                f"The weighted controls differ from the cohort in {text!r} by more than chance. "
                "If they were matched on it, the results are wrong until `sampling.matching` "
                "names it.",
            )


def read_nested(reader: ColumnReader, sampling: SamplingSection, case: Bools) -> NestedDesign:
    """Work out each row's chance of being a control, and hold the controls to it."""
    endpoint = read_endpoint(reader, sampling)
    eligibility = read_eligibility(reader, sampling, endpoint)
    inclusion = include(eligibility, read_per_case(reader, sampling, eligibility))
    always = endpoint.case if sampling.cases == "sampled" else endpoint.case | case
    certain = read_certain(reader, sampling, always)
    with collecting() as notices:
        sets = None
        if sampling.sets is not None:
            listed = read_sets(reader, sampling.sets, endpoint)
            checks.sets_are_as_drawn(reader, listed, eligibility)
            sets = listed.sets
        member = _read_controls(reader, sampling, sets, endpoint.case)
        checks.file_is_the_cohort(reader, member | certain)
        checks.cases_are_accounted_for(reader, sampling, case & ~member & ~endpoint.case)
        checks.controls_were_eligible(reader, member & ~certain, inclusion)
        notices += checks.count_of_controls(member, certain, inclusion)
    design = NestedDesign.of(sampling, inclusion, case, certain, member)
    return replace(design, notices=tuple(notices))


def _read_controls(
    reader: ColumnReader, sampling: SamplingSection, sets: MatchedSets | None, case: Bools
) -> Bools:
    """From the flag, the sets, or both. Whether a case also served as a control has no bearing."""
    if sampling.controls is None and sets is None:
        problem = "name the column that marks the controls, or give `sampling.sets`."
        raise reader.variant.error(("sampling", "controls"), problem)
    in_sets = np.zeros(len(case), dtype=bool)
    if sets is not None:
        in_sets[sets.row[~sets.case]] = True
    if sampling.controls is None:
        return in_sets
    marked = reader.flags(("sampling", "controls"), sampling.controls, ~case)
    checks.no_control_is_excluded(reader, sampling.controls)
    if sets is not None:
        problem = f"{sampling.controls!r} (sampling.controls) disagrees with `sampling.sets`"
        reader.reject((marked != in_sets) & ~case, problem, "Mend it, or give only one of them.")
    return marked
