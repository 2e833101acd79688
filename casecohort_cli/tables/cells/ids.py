"""Ids as text."""

import math

import polars as pl

from casecohort_cli.tables.cells.context import Context
from casecohort_cli.tables.cells.meaning import as_text, trimmed
from casecohort_cli.tables.cells.missing import blank_text


def id_text(values: pl.Series, context: Context) -> pl.Series:
    """`missing` does not apply: a study that codes missing as 99 still has a person 99."""
    if values.dtype.is_float():
        numbers = values.cast(pl.Float64).fill_nan(None)
        whole = numbers.cast(pl.Int64, strict=False)
        return whole.cast(pl.String).zip_with(
            (whole == numbers).fill_null(False), numbers.cast(pl.String)
        )
    return blank_text(trimmed(as_text(values, context)), ())


def plainly_distinct(values: pl.Series) -> bool:
    """A quick proof for numeric ids that spares making text of them."""
    if not values.dtype.is_numeric() or values.has_nulls() or math.isnan(values.sum()):
        return False
    return (values[1:] > values[:-1]).all() or values.n_unique() == len(values)
