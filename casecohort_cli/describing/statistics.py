"""One column's statistics in each group."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from casecohort_cli.describing.groups import Tally
from casecohort_cli.describing.subjects import Subject
from casecohort_cli.engine import summaries
from casecohort_cli.results.characteristics import DescribedColumn, Statistic, StatisticKind

# A table shows the median of a column whose skewness is beyond this.
_SKEWED = 1.0
_OF_A_NUMBER: tuple[StatisticKind, ...] = (
    "mean",
    "sd",
    "median",
    "lower_quartile",
    "upper_quartile",
)


def summarise(
    subject: Subject, tallies: Mapping[str, Tally]
) -> tuple[DescribedColumn, list[Statistic]]:
    """A column of 0 and 1 has the statistics of a number, and also its two shares."""
    variable = subject.variable
    counted = np.logical_or.reduce([tally.weights > 0 for tally in tallies.values()])
    codes = variable.levels(counted)
    flag = not subject.categorical and not subject.summary and bool(codes) and set(codes) <= {0, 1}
    levels = {}
    if subject.categorical:
        levels = {variable.domain.name(code): code for code in codes}
    elif flag:
        levels = {"0": 0.0, "1": 1.0}
    statistics = [
        statistic
        for group, tally in tallies.items()
        for statistic in _in_group(subject, levels, group, tally)
    ]
    by_median = not levels and _by_median(subject, tallies)
    column = DescribedColumn(
        name=subject.name, levels=tuple(levels), flag=flag, by_median=by_median
    )
    return column, statistics


def _in_group(
    subject: Subject, levels: Mapping[str, float], group: str, tally: Tally
) -> Iterator[Statistic]:
    rows = tally.weights > 0
    values = subject.variable.values[rows]
    weights = tally.weights[rows]
    known = float(weights.sum())

    def statistic(kind: StatisticKind, name: str, value: float, n: float) -> Statistic:
        estimate = float(value) if math.isfinite(value) else None
        return Statistic(
            kind=kind, name=name, group=group, estimate=estimate, n=n, weighted=tally.weighted
        )

    if not subject.categorical or not levels:
        found = [math.nan] * len(_OF_A_NUMBER)
        if known:
            quartiles = summaries.quantiles(values, weights, [0.5, 0.25, 0.75])
            found = [*summaries.mean_and_sd(values, weights), *quartiles]
        for kind, value in zip(_OF_A_NUMBER, found, strict=True):
            yield statistic(kind, subject.name, value, known)
    for level, code in levels.items():
        share = weights[values == code].sum() / known if known else math.nan
        yield statistic("share", f"{subject.name}={level}", share, known)
    yield statistic("missing", subject.name, tally.missing, float(tally.size))


def _by_median(subject: Subject, tallies: Mapping[str, Tally]) -> bool:
    """As the spec chose, or else by the skewness in the first group that has values."""
    if subject.summary:
        return subject.summary == "median"
    for tally in tallies.values():
        rows = tally.weights > 0
        if rows.any():
            skewness = summaries.skewness(subject.variable.values[rows], tally.weights[rows])
            return abs(skewness) > _SKEWED
    return False
