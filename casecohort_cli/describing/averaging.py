"""The tables of several imputations as one."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean

from casecohort_cli.results.characteristics import Characteristics, DescribedColumn, Statistic


def averaged(each: Sequence[Characteristics]) -> Characteristics:
    """The first, with every size and statistic replaced by its mean over the imputations."""
    first = each[0]
    found: dict[tuple[str, str, str], list[Statistic]] = {}
    for described in each:
        for row in described.estimates:
            found.setdefault((row.kind, row.name, row.group), []).append(row)
    return replace(
        first,
        groups={name: fmean(one.groups[name] for one in each) for name in first.groups},
        columns=tuple(map(_column, zip(*(one.columns for one in each), strict=True))),
        estimates=tuple(_statistic(rows, len(each)) for rows in found.values()),
    )


def _column(each: Sequence[DescribedColumn]) -> DescribedColumn:
    """With any level that some imputation has. A flag that was imputed as a number is a number."""
    if any(one.flag for one in each) and not all(one.flag for one in each):
        return next(one for one in each if not one.flag)
    fullest_first = sorted(each, key=lambda one: -len(one.levels))
    levels = dict.fromkeys(level for one in fullest_first for level in one.levels)
    return replace(each[0], levels=tuple(levels))


def _statistic(rows: Sequence[Statistic], imputations: int) -> Statistic:
    """An imputation that lacks a level has no row for its share, which is then 0."""
    estimates = [row.estimate for row in rows if row.estimate is not None]
    mean = sum(estimates) / imputations if len(estimates) == len(rows) else None
    return replace(rows[0], estimate=mean, n=fmean(row.n for row in rows))
