"""A column's levels in the order that the spec lists."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import polars as pl

from casecohort_cli.errors import SpecError
from casecohort_cli.tables.cells.context import Context
from casecohort_cli.tables.cells.levels import normal
from casecohort_cli.tables.records import Column

Level = TypeVar("Level", str, float)
_FLAG_NAMES = {"false": 0.0, "true": 1.0}


def in_order(column: Column, listed: Sequence[str], context: Context) -> Column:
    """Every level in the data must be listed. A listed one that is absent is passed over."""
    values = column.values
    if isinstance(values.dtype, pl.Enum):
        by_name = {level: level for level in values.dtype.categories}
        order = _found(listed, by_name)
        _check_listed(values, order, context)
        return replace(column, values=values.cast(pl.String).cast(pl.Enum(order)))
    if values.dtype != pl.Float64:
        raise SpecError(f"{context.subject} holds dates, which have no `levels`. Remove that key.")
    by_label = {label: code for code, label in column.labels.items()}
    # As elsewhere in a spec, a label wins over another level's code.
    names = _FLAG_NAMES | _numbers_among(listed) | by_label
    present = set(values.drop_nulls().unique())
    codes = [code for code in _found(listed, names) if code in present]
    _check_listed(values, codes, context)
    return replace(column, order=tuple(codes))


def _numbers_among(listed: Sequence[str]) -> dict[str, float]:
    numbers = pl.Series(listed, dtype=pl.String).cast(pl.Float64, strict=False)
    pairs = zip(listed, numbers, strict=True)
    return {text: number for text, number in pairs if number is not None}


def _found(listed: Sequence[str], by_name: Mapping[str, Level]) -> list[Level]:
    """A name may be in another letter case, where no level is spelt exactly so."""
    folded = {name.casefold(): level for name, level in by_name.items() if name not in listed}
    found = (by_name.get(name, folded.get(name.casefold())) for name in map(normal, listed))
    return list(dict.fromkeys(level for level in found if level is not None))


def _check_listed(values: pl.Series, order: list[Level], context: Context) -> None:
    unlisted = ~values.is_in(pl.Series(order, dtype=values.dtype).implode())
    if unlisted.any():
        remedy = "Add it there, or to the column's `missing` or `replace`."
        raise context.error("has a level that its `levels` does not list", values, unlisted, remedy)
