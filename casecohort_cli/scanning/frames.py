"""The frames of `risk` and `scan`, with their fields in the order of a fit's rows."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np
import polars as pl

from casecohort_cli.engine.inference import benjamini_hochberg
from casecohort_cli.results.estimates import Estimate, column_type, frame_of
from casecohort_cli.results.plain import OPTIONAL


def estimate_frame(columns: Mapping[str, Any]) -> pl.DataFrame:
    """Each value is a column or a constant. What is not finite, or not given, is null."""
    names = _estimate_names(columns)
    frame = pl.DataFrame({name: columns.get(name) for name in names})
    frame = frame.cast({name: column_type(name) for name in names})
    numbers = pl.col(pl.Float64)
    return frame.with_columns(pl.when(numbers.is_finite()).then(numbers))


def scan_frame(rows: Sequence[Mapping[str, Any]]) -> pl.DataFrame:
    given = set().union(*rows)
    names = ["variant", "marker", *_estimate_names(given), "analysed", "cases", "q_value", "error"]
    return frame_of(rows, [*names, *(name for name in ("shard", "run") if name in given)])


def with_q_values(frame: pl.DataFrame) -> pl.DataFrame:
    """Benjamini and Hochberg's, over the fitted rows of each variant."""
    p_values, q_values = frame["p_value"].to_numpy(), np.full(frame.height, np.nan)
    for variant in frame["variant"].unique():
        rows = (frame["variant"] == variant).to_numpy() & ~np.isnan(p_values)
        q_values[rows] = benjamini_hochberg(p_values[rows])
    return frame.with_columns(q_value=pl.Series(q_values, nan_to_null=True))


def _estimate_names(given: Container[str]) -> list[str]:
    kept = (f for f in fields(Estimate) if f.metadata != OPTIONAL or f.name in given)
    return [field.name.rstrip("_") for field in kept]
