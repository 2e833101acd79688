"""Matched sets as they stand, for the conditional estimator. There are no weights."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.columns.strata import one_stratum
from casecohort_cli.design.base import DesignSummary, SamplingDesign
from casecohort_cli.design.control_frame import DrawEndpoint, describe_draw, read_endpoint
from casecohort_cli.design.set_members import CASE_COLUMN, ListedSets, read_sets
from casecohort_cli.engine.arrays import Bools, Floats, Ints
from casecohort_cli.engine.conditional import MatchedSets
from casecohort_cli.engine.risksets import Timeline, rank_times
from casecohort_cli.engine.weights import IndependentDraws, PairTerm
from casecohort_cli.errors import counted
from casecohort_cli.notices import Notice
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.results.design import Stratum
from casecohort_cli.results.sampling import NestedSampling
from casecohort_cli.spec.fields import ALL
from casecohort_cli.spec.sections.sampling import SamplingSection


@dataclass(frozen=True, kw_only=True)
class MatchedSetsDesign(SamplingDesign):
    """`certain` marks the sets' cases and `member` their controls. The cohort plays no part."""

    sets: MatchedSets
    at_risk: Bools  # for each member: at its case's time, in the follow-up of the draw
    other_time: bool  # the sets were drawn on another time scale than the analysis's
    described: NestedSampling

    @cached_property
    def weight(self) -> Floats:
        return np.ones(len(self.case))

    @property
    def cohort_size(self) -> None:
        return None

    def pair_term(self) -> PairTerm:
        return IndependentDraws()

    def take(self, rows: Ints) -> Self:
        sets = replace(self.sets, row=np.searchsorted(rows, self.sets.row))
        return replace(super().take(rows), sets=sets)

    def in_model(self, present: Bools, timeline: Timeline) -> tuple[Bools, Bools]:
        sets = self.usable_sets(present, timeline)
        rows = np.arange(len(present))
        return np.isin(rows, sets.row), np.isin(rows, sets.row[sets.case])

    def usable_sets(self, present: Bools, timeline: Timeline) -> MatchedSets:
        """The members who are `present`, in the sets that keep both a case and a control.

        `timeline` is the analysis's. A set's case must be one of its events, and a control
        leaves if a lag, an end of follow-up or a baseline stratum parts it from its case.
        """
        sets = self.sets
        beside_case = sets.at_risk(timeline) | ~self.at_risk | self.other_time
        belongs = np.where(sets.case, timeline.event[sets.row], beside_case)
        return sets.informative(present[sets.row] & belongs)

    def summary(self) -> DesignSummary:
        controls = int(self.member.sum())
        row = Stratum(ALL, None, int(self.case.sum()), controls, int(self.drawn.sum()), None)
        return DesignSummary("matched_sets", controls, (row,), nested=self.described)


def read_matched_sets(
    reader: ColumnReader, sampling: SamplingSection, case: Bools
) -> MatchedSetsDesign:
    """The sets, with their controls held to the follow-up."""
    assert sampling.sets is not None  # the spec's rules see to it
    endpoint = read_endpoint(reader, sampling)
    listed = read_sets(reader, sampling.sets, endpoint)
    sets = listed.sets
    at_risk = _at_risk(sets, endpoint)
    rows = np.arange(len(case))
    certain = np.isin(rows, sets.row[sets.case])
    notices = reader.notice(
        "control_not_at_risk",
        np.isin(rows, sets.row[~at_risk]),
        "a control was not at risk at its case's time, and so not eligible,",
        "It stays in its set. Check the sets and the times; if the controls were drawn on another "
        "time scale, name it under `sampling.drawn_for`.",
    )
    return MatchedSetsDesign(
        case=case,
        certain=certain,
        member=np.isin(rows, sets.row[~sets.case]),
        strata=one_stratum(len(case)),
        notices=(*notices, *_of_listing(listed)),
        sets=sets,
        at_risk=at_risk,
        other_time=bool(sampling.drawn_for and sampling.drawn_for.time),
        described=describe_draw(sampling, len(np.unique(sets.set)), int(certain.sum())),
    )


def _at_risk(sets: MatchedSets, endpoint: DrawEndpoint) -> Bools:
    times = endpoint.times
    together = np.zeros(len(endpoint.case), dtype=np.intp)
    return sets.at_risk(rank_times(times.entry, times.exit, together, endpoint.case, times.last))


def _of_listing(listed: ListedSets) -> Iterator[Notice]:
    if listed.undecided:
        yield Notice(
            "sets_undecided",
            f"The fit leaves out {counted(listed.undecided, 'set')} in which `exclude` removed "
            f"someone, who may have been the case. A `{CASE_COLUMN}` column in the file of sets "
            "would keep those that lost only a control.",
        )
    several = int((listed.sets.count(listed.sets.case) > 1).sum())
    if several:
        yield Notice(
            "sets_with_several_cases",
            f"There are several cases in {counted(several, 'set')}. They count as tied, by "
            "`model.ties`. R's clogit uses the exact likelihood by default, and will differ.",
        )
