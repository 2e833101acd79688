"""`time.lag` and `time.until`: the part of each person's follow-up that is analysed."""

from dataclasses import replace

import numpy as np

from casecohort_cli.cohort.outcome import Outcome
from casecohort_cli.cohort.times import Times
from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.engine.arrays import Bools
from casecohort_cli.engine.risksets import SAME_TIME
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.results.preparation import FollowUpWindow


@dataclass(frozen=True)
class Followed:
    """Who is followed, when, and to what end."""

    outcome: Outcome
    inside: Bools
    times: Times
    window: FollowUpWindow | None = None


def within_window(reader: ColumnReader, whole: Followed) -> Followed:
    """Follow-up on (entry + lag, entry + until]. The time scale keeps its zero.

    Whoever leaves within the lag is no longer `inside`, and a later event is censored.
    """
    lag = reader.spec.time.lag
    until = reader.spec.time.until
    if not lag and until is None:
        return whole
    times = whole.times
    recruited = np.zeros_like(times.exit) if times.entry is None else times.entry
    length = times.exit - recruited
    tolerance = SAME_TIME * times.last

    inside = whole.inside
    entry = times.entry
    if lag:
        inside = inside & (length > lag + tolerance)
        entry = np.where(inside, recruited + lag, 0.0)
    if not inside.any():
        problem = f"nobody is followed that long: the longest is {length.max():g}. Check its unit."
        raise reader.variant.error(("time", "lag"), problem)

    longest = np.inf if until is None else until
    cut_short = length > longest + tolerance
    exit = np.where(inside, np.where(cut_short, recruited + longest, times.exit), 0.0)
    first = 0.0 if entry is None else float(entry[inside].min())

    case = whole.outcome.case
    competing = whole.outcome.competing
    return Followed(
        outcome=replace(whole.outcome, case=case & ~cut_short, competing=competing & ~cut_short),
        inside=inside,
        times=replace(times, entry=entry, exit=exit, first=first, last=float(exit.max())),
        window=FollowUpWindow(
            lag=lag or None,
            until=until,
            unit=times.unit,
            cases_within_lag=int((case & whole.inside & ~inside).sum()),
            cases_after_until=int((case & cut_short).sum()),
        ),
    )
