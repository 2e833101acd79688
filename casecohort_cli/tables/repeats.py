"""The mean of a person's repeated samples."""

from dataclasses import replace

import polars as pl

from casecohort_cli.tables.cells.context import Context
from casecohort_cli.tables.records import Column


def averaged(column: Column, person: pl.Series, context: Context) -> Column:
    """The column with each person's mean, of the values that are there, on all their rows.

    `person` numbers the people, and is null on a row that belongs to nobody in the cohort.
    Levels and dates have no mean, so a person's rows must agree on them.
    """
    frame = pl.DataFrame({"value": column.values, "person": person})
    value = pl.col("value")
    if column.values.dtype == pl.Float64 and not (column.labels or column.order):
        one = value.mean()
    else:
        differs = frame.select((value.drop_nulls().n_unique() > 1).over("person")).to_series()
        differs &= person.is_not_null()
        if differs.any():
            problem = "holds levels or dates, which have no mean, and differs between repeats"
            remedy = "Correct the cells, or write `repeats: first` or `last`."
            raise context.error(problem, column.values, differs, remedy)
        one = value.drop_nulls().first()
    values = frame.select(one.over("person")).to_series().alias(column.name)

    def on_any_row(changed: pl.Series) -> pl.Series:
        return frame.with_columns(value=changed).select(value.any().over("person")).to_series()

    return replace(column.with_flags(on_any_row), values=values)
