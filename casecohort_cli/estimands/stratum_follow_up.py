"""A baseline stratum has no hazard where nobody in it was followed."""

from collections.abc import Iterable, Iterator

import numpy as np

from casecohort_cli.cohort.cohort import Cohort
from casecohort_cli.errors import first_few
from casecohort_cli.notices import Notice
from casecohort_cli.results.risk_model import BaselineStratum

BEYOND_STRATUM = "interval_beyond_stratum"
# A stratum's last exit seldom falls on the very end of an interval.
_SHARE_UNSEEN = 0.02


def baseline_strata(cohort: Cohort) -> tuple[BaselineStratum, ...]:
    """Each one's name and codes, and if there are several, the span of its follow-up."""
    strata = cohort.baseline
    if not strata.domains:
        return (BaselineStratum("baseline", ()),)
    times = cohort.times
    entry = np.zeros(len(times.exit)) if times.entry is None else times.entry
    followed = cohort.inside & (times.exit > entry)
    first = np.full(len(strata), np.inf)
    last = np.zeros(len(strata))
    np.minimum.at(first, strata.index[followed], entry[followed])
    np.maximum.at(last, strata.index[followed], times.exit[followed])
    spans = zip(np.minimum(first, last).tolist(), last.tolist(), strict=True)
    return tuple(map(BaselineStratum, strata.names, strata.codes, spans))


def beyond_strata(strata: Iterable[BaselineStratum], start: float, end: float) -> Iterator[Notice]:
    """A notice if any of these strata was not followed throughout (start, end]."""
    short = []
    for stratum in strata:
        first, last = stratum.follow_up or (start, end)
        seen = min(last, end) - max(first, start)
        if seen < (1 - _SHARE_UNSEEN) * (end - start):
            short.append(f"{stratum.name!r} ({first:.4g} to {last:.4g})")
    if short:
        noun = "stratum" if len(short) == 1 else "strata"
        yield Notice(
            BEYOND_STRATUM,
            f"The risk interval ({start:g}, {end:g}] reaches beyond the follow-up of the baseline "
            f"{noun} {first_few(short, most=6)}. The hazard out there is taken as zero, so risks "
            "in such a stratum are too low. Choose a `risk.interval` within its follow-up.",
        )
