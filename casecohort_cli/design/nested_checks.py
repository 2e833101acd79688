"""Nested designs that contradict their data, or whose weights cannot be trusted."""

from collections.abc import Iterator

import numpy as np

from casecohort_cli.cohort.cohort import Cohort
from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.design.set_members import ListedSets
from casecohort_cli.engine.arrays import Bools, Floats
from casecohort_cli.engine.nested.eligibility import EligibleControls
from casecohort_cli.engine.nested.inclusion import Inclusion
from casecohort_cli.engine.risksets import RiskSets
from casecohort_cli.errors import DataError, counted
from casecohort_cli.notices import Notice
from casecohort_cli.spec.sections.sampling import SamplingSection

_MEND_ELIGIBILITY = (
    "A control is at risk at its case's time, and matches it. Check `sampling.matching`, the "
    "calipers and the time scale. If the controls were drawn for another endpoint or on another "
    "time scale, name it under `sampling.drawn_for`."
)
_KEEP_SETS = (
    "For hazard ratios, `model.estimator: conditional` keeps the sets and needs no weights. "
    "Listing the exactly matched columns under `model.baseline_strata` may also do."
)
# Leaving out a share of the risk sets inflates the hazard by as much. Warn at a third of its SE.
_STANDARD_ERRORS_OF_BIAS = 1 / 3
# A control is extreme if it makes up this much of the risk sets, and this many typical controls.
_EXTREME_SHARE = 0.04
_EXTREME_RATIO = 10


def file_is_the_cohort(reader: ColumnReader, sampled: Bools) -> None:
    """The chance of being drawn depends on everyone who was at risk."""
    if sampled.all():
        raise DataError(
            f"{reader.file}: the file seems to hold only the sampled rows: each is a case or a "
            "control. The inclusion probabilities need the whole cohort's follow-up, so give that "
            "file. Without it, use `model.estimator: conditional` with `sampling.sets`; or, if you "
            "have the weights, `sampling: {weights: COLUMN, cases: sampled}`."
        )


def cases_are_accounted_for(
    reader: ColumnReader, sampling: SamplingSection, outside: Bools
) -> None:
    """Another endpoint's cases `outside` the first sample were either measured for it, or not."""
    if sampling.cases is None and outside.any():
        raise DataError(
            f"{reader.file}: of this endpoint's cases, {int(outside.sum()):,} had no place in the "
            "sample that was drawn. If they were to be measured too, write `sampling.cases: all`. "
            "If only that sample was measured, write `sampling.cases: sampled`."
        )


def controls_were_eligible(reader: ColumnReader, drawn: Bools, inclusion: Inclusion) -> None:
    """A control with no chance of being drawn would weigh infinitely much."""
    if not drawn.any():
        raise DataError(
            f"{reader.file}: no non-case is a control, so nobody stands for the rest. Check "
            "`sampling.controls`."
        )
    never = drawn & (inclusion.probability <= 0)
    reader.reject(never, "a control was never eligible for any case", _MEND_ELIGIBILITY)


def sets_are_as_drawn(
    reader: ColumnReader, listed: ListedSets, eligibility: EligibleControls
) -> None:
    """Each control must be eligible for its own set's case."""
    _refuse_excluded(reader, listed.excluded)
    sets = listed.sets
    allowed = sets.case | eligibility.allows(sets.row, sets.case_rows())
    wrong = np.isin(np.arange(eligibility.rows), sets.row[~allowed])
    reader.reject(wrong, "a control was not eligible for its set's case", _MEND_ELIGIBILITY)


def no_control_is_excluded(reader: ColumnReader, column: str) -> None:
    """`exclude` may remove only people who had no part in the draw."""
    eligible = reader.data.eligibility
    if eligible.everyone is not None:
        marked = eligible.everyone.get(column).values == 1
        _refuse_excluded(reader, int(marked.sum() - marked[eligible.kept].sum()))


def _refuse_excluded(reader: ColumnReader, members: int) -> None:
    if members:
        raise DataError(
            f"{reader.file}: `exclude` removes {counted(members, 'member')} of the nested sample, "
            "but the inclusion probabilities need the cohort from which it was drawn. Exclusions "
            "that were made after the draw belong under `subgroup`."
        )


def count_of_controls(member: Bools, certain: Bools, inclusion: Inclusion) -> Iterator[Notice]:
    """The design says closely how many different people become controls."""
    chance = inclusion.probability * ~certain
    expected = chance.sum()
    found = int((member & ~certain).sum())
    if abs(found - expected) <= 0.05 * expected:
        return
    # The count is the weighted total of each control's own probability.
    variance = inclusion.added_variance(chance[None])[0]
    if abs(found - expected) > 4 * np.sqrt(variance + 1):
        yield Notice(
            "controls_miscounted",
            f"There are {found:,} controls besides the cases, where the stated design would give "
            f"about {expected:,.0f}, so the weights are wrong. Check `sampling.controls_per_case`, "
            "the matching, and that the file is the cohort from which they were drawn. A control "
            "whose assay failed must still be marked.",
        )


def share_of_risk_sets(cohort: Cohort) -> Floats:
    """Each row's mean share of the analysis's risk sets.

    Weights are judged by it: someone who left before the second case has a huge one, and does no
    harm.
    """
    timeline = cohort.timeline(slice(None), cohort.outcome.case & cohort.inside)
    sets = RiskSets(timeline, cohort.inside, efron=False)
    at_risk = sets.at_risk(sets.present[None].astype(float))
    return np.asarray(sets.over_follow_up(1 / at_risk)[0] / len(sets.event_row))


def unreachable(cohort: Cohort, share: Floats, never: Bools) -> Iterator[Notice]:
    """People who were `never` eligible have nobody to stand for them."""
    unreached = share[never].sum()
    cases = np.count_nonzero(cohort.outcome.case & cohort.inside)
    if unreached > _STANDARD_ERRORS_OF_BIAS / np.sqrt(cases):
        yield Notice(
            "matching_too_close",
            f"People who make up {unreached:.1%} of the risk sets could never be drawn as "
            "controls, as happens when matching is close. No weights, however extreme, let others "
            f"stand for them, so risks are too high and hazard ratios may be biased. {_KEEP_SETS}",
        )


def extreme_weights(carried: Floats) -> Iterator[Notice]:
    """`carried` is each control's weighted share of the risk sets."""
    typical = np.median(carried[carried > 0]) if carried.any() else np.inf
    if carried.max(initial=0) > max(_EXTREME_SHARE, _EXTREME_RATIO * typical):
        yield Notice(
            "extreme_weights",
            f"The weights are extreme, as happens when matching is close: one control makes up "
            f"{carried.max():.0%} of the risk sets, and a typical one {typical:.2%}. "
            f"Estimates are then unsteady, and intervals too narrow. {_KEEP_SETS}",
        )
