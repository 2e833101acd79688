"""The page of `describe`: a paper's Table 1."""

import math
from collections.abc import Iterator, Sequence

from casecohort_cli.render import numbers
from casecohort_cli.render.cells import Compound, Topic
from casecohort_cli.render.labels import Labels
from casecohort_cli.render.lists import listed
from casecohort_cli.render.page import Grid, Page, Section
from casecohort_cli.render.sampling_sections import design_name
from casecohort_cli.results.characteristics import Characteristics, DescribedColumn, Statistic

_WEIGHTED = "*"
_MOST_DECIMALS = 6

Row = Sequence[str]


def describe_page(described: Characteristics) -> Page:
    """One table, with a column for each group."""
    header = ["Characteristic", *(_heading(*group) for group in described.groups.items())]
    table = _Table(described)
    rows = [row for column in described.columns for row in table.rows(column)]
    grid = Grid(header, rows, caption=_caption(described), notes=list(_notes(described)))
    section = Section("characteristics", "Characteristics", [grid])
    return Page(described.title or f"{design_name(described.method)} study", [section])


def weights_phrase(described: Characteristics) -> str:
    """What the weights behind the cohort's estimates are."""
    blanks = any(
        row.weighted and row.kind == "missing" and row.estimate for row in described.estimates
    )
    chance = "being sampled"
    if described.method.scheme == "whole_cohort":
        chance = "being measured"
    elif blanks or described.method.phase_three:
        chance = "being sampled and measured"
    calibrated = ", calibrated to the cohort’s totals" if described.method.calibration else ""
    return f"the inverse probability of {chance}{calibrated}"


class _Table:
    """Finds each cell's statistics."""

    def __init__(self, described: Characteristics) -> None:
        self._groups = list(described.groups)
        self._labels = Labels(described.labels)
        self._found: dict[tuple[str, str, str], Statistic] = {
            (row.kind, row.name, row.group): row for row in described.estimates
        }

    def rows(self, column: DescribedColumn) -> Iterator[Row]:
        """A number or a flag takes one row, and other levels a row each. Blanks come last."""
        missing = self._across("missing", column.name)
        mark = _WEIGHTED if any(row.weighted for row in missing) else ""
        label = self._labels.heading(column.name)
        if column.flag:
            yield [Topic(f"{label}, n (%){mark}"), *self._shares(f"{column.name}=1")]
        elif column.levels:
            yield [f"{label}, n (%){mark}"]
            for level in column.levels:
                heading = self._labels.level_heading(column.name, level)
                yield [heading, *self._shares(f"{column.name}={level}")]
        elif column.by_median:
            yield [Topic(f"{label}, median (IQR){mark}"), *self._medians(column.name)]
        else:
            yield [Topic(f"{label}, mean (SD){mark}"), *self._means(column.name)]
        if any(row.estimate for row in missing):
            shares = [(row.estimate or 0) / row.n if row.n else None for row in missing]
            yield ["Missing", *map(_count, missing, shares)]

    def _across(self, kind: str, name: str) -> list[Statistic]:
        return [self._found[kind, name, group] for group in self._groups]

    def _values(self, kind: str, name: str) -> list[float | None]:
        return [row.estimate for row in self._across(kind, name)]

    def _shares(self, name: str) -> list[str]:
        return [_count(row, row.estimate) for row in self._across("share", name)]

    def _means(self, name: str) -> Iterator[str]:
        means = self._values("mean", name)
        sds = self._values("sd", name)
        decimals = _decimals([*sds, *means])
        for mean, sd in zip(means, sds, strict=True):
            cell = numbers.bracketed(_shown(mean, decimals), _shown(sd, decimals), "SD")
            yield numbers.NONE if mean is None else cell

    def _medians(self, name: str) -> Iterator[str]:
        medians = self._values("median", name)
        lowers = self._values("lower_quartile", name)
        uppers = self._values("upper_quartile", name)
        decimals = _decimals([(uppers[0] or 0) - (lowers[0] or 0), *medians])
        for median, lower, upper in zip(medians, lowers, uppers, strict=True):
            ends = _shown(lower, decimals), _shown(upper, decimals)
            quartiles = numbers.between(*ends, ("Q1", "Q3"))
            cell = numbers.bracketed(_shown(median, decimals), quartiles)
            yield numbers.NONE if median is None else cell


def _count(row: Statistic, share: float | None) -> str:
    """`120 (24.0%)`. An estimate for the cohort is the share alone, as nobody was counted."""
    if share is None:
        return numbers.NONE
    percent = numbers.percent(share, 1)
    if row.weighted:
        return Compound(percent, {"%": percent})
    return numbers.bracketed(numbers.whole(round(share * row.n)), percent, "%")


def _decimals(sizes: Sequence[float | None]) -> int:
    """Enough for two digits of the first size that is known and not zero."""
    size = next((abs(size) for size in sizes if size), 10)
    return max(1 - math.floor(math.log10(size)), 0)


def _shown(value: float | None, decimals: int) -> str:
    if decimals > _MOST_DECIMALS:
        return numbers.significant(value)
    return numbers.fixed(value, decimals)


def _heading(group: str, size: float) -> str:
    return f"{group.capitalize()} (n = {size:,.0f})"


def _caption(described: Characteristics) -> str:
    groups = listed(f"the {group}" for group in described.groups)
    subgroup = described.method.subgroup
    where = f", where {Labels(described.labels).of_expression(subgroup)}" if subgroup else ""
    return f"Characteristics of {groups}{where}"


def _notes(described: Characteristics) -> Iterator[str]:
    numeric = [column for column in described.columns if not column.levels]
    spelt_out = {
        "IQR, interquartile range": any(column.by_median for column in numeric),
        "SD, standard deviation": any(not column.by_median for column in numeric),
    }
    if any(spelt_out.values()):
        yield "; ".join(text for text, used in spelt_out.items() if used) + "."
    if any(row.kind == "missing" and row.estimate for row in described.estimates):
        yield "Summaries and the percentages of levels leave out missing values."
    if described.method.imputation:
        yield f"Values are means over {described.method.imputation.count} imputations."
    strata = described.method.sampling_strata
    if strata and "subcohort" in described.groups:
        within = listed(map(Labels(described.labels).of_expression, strata))
        yield f"The subcohort was drawn within strata of {within}, so need not mirror the cohort."
    if any(row.weighted for row in described.estimates):
        yield (
            f"{_WEIGHTED} The cohort’s values are estimates from the sample, weighted by "
            f"{weights_phrase(described)}. The other columns are not weighted."
        )
