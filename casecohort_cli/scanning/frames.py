"""A scan's table, with its fields in the order of a fit's rows."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from casecohort_cli.engine.inference import benjamini_hochberg
from casecohort_cli.results.estimates import estimate_fields, frame_of


def scan_frame(rows: Sequence[Mapping[str, Any]]) -> pl.DataFrame:
    """A field that a row lacks is null."""
    given = set().union(*rows)
    names = ["variant", "marker", *estimate_fields(given), "analysed", "cases", "q_value", "error"]
    return frame_of(rows, [*names, *(name for name in ("shard", "run") if name in given)])


def with_q_values(frame: pl.DataFrame) -> pl.DataFrame:
    """Benjamini and Hochberg's, over the fitted rows of each variant."""
    p_values = frame["p_value"].to_numpy()
    q_values = np.full(frame.height, np.nan)
    for variant in frame["variant"].unique():
        rows = (frame["variant"] == variant).to_numpy() & ~np.isnan(p_values)
        q_values[rows] = benjamini_hochberg(p_values[rows])
    return frame.with_columns(q_value=pl.Series(q_values, nan_to_null=True))
