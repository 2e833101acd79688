"""Columns of output fields as a frame, in the order of a fit's rows."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import polars as pl

from casecohort_cli.results.estimates import Estimate, column_type
from casecohort_cli.results.plain import OPTIONAL


def estimate_frame(columns: Mapping[str, Any]) -> pl.DataFrame:
    """Each value is a column or a constant. What is not finite, or not given, is null."""
    names = [
        field.name.rstrip("_")
        for field in fields(Estimate)
        if field.metadata != OPTIONAL or field.name in columns
    ]
    frame = pl.DataFrame({name: columns.get(name) for name in names})
    frame = frame.cast({name: column_type(name) for name in names})
    numbers = pl.col(pl.Float64)
    return frame.with_columns(pl.when(numbers.is_finite()).then(numbers))
