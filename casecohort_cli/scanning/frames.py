"""A scan's table, with its fields in the order of a fit's rows."""

from collections.abc import Iterable
from dataclasses import fields

import numpy as np
import polars as pl

from casecohort_cli.engine.inference import benjamini_hochberg
from casecohort_cli.results.estimates import column_type, estimate_fields
from casecohort_cli.tables import Annotation

_ALWAYS = ("analysed", "cases", "q_value", "error", "checked_p_value")
_IF_GIVEN = ("recoded", *(one.name for one in fields(Annotation)), "shard", "run")


def stacked(frames: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """Parts of a table, each with the fields that its own rows have, as one."""
    whole = pl.concat(map(_with_checked_p_value, frames), how="diagonal")
    given = whole.columns
    optional = (name for name in _IF_GIVEN if name in given)
    names = ["variant", "marker", *estimate_fields(given), *_ALWAYS, *optional]
    absent = (pl.lit(None, column_type(name)).alias(name) for name in names if name not in given)
    return whole.with_columns(absent).select(names)


def with_q_values(frame: pl.DataFrame) -> pl.DataFrame:
    """Benjamini and Hochberg's, from the checked p values of each variant."""
    p_values = frame["checked_p_value"].to_numpy()
    q_values = np.full(frame.height, np.nan)
    for variant in frame["variant"].unique():
        rows = (frame["variant"] == variant).to_numpy() & ~np.isnan(p_values)
        q_values[rows] = benjamini_hochberg(p_values[rows])
    return frame.with_columns(q_value=pl.Series(q_values, nan_to_null=True))


def _with_checked_p_value(frame: pl.DataFrame) -> pl.DataFrame:
    """The shards of version 0.1 have only the Wald p value."""
    if "checked_p_value" in frame.columns or "p_value" not in frame.columns:
        return frame
    return frame.with_columns(checked_p_value="p_value")
