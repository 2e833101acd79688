"""Value labels and day counts, as the statistical packages store them."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any

import polars as pl

from casecohort_cli.tables.readers.base import Stored

DAY = 86_400e6
SECOND = 1e6
MILLISECOND = 1e3
_FAR_OFF = 2e17  # microseconds, about 6,000 years


def labelled(values: pl.Series, labels: Mapping[Any, str]) -> Stored:
    """Text codes that are not numbers give way to their labels."""
    if not labels or values.dtype.is_temporal():
        return Stored(values)
    codes = pl.Series(list(map(str, labels))).cast(pl.Float64, strict=False)
    if values.dtype == pl.String and codes.has_nulls():
        return Stored(values.replace({str(code): label for code, label in labels.items()}))
    # Labels of missing values, such as Stata's .a, have no number.
    pairs = zip(codes.fill_nan(None), labels.values(), strict=True)
    return Stored(values, {code: label.strip() for code, label in pairs if code is not None})


def moments(counts: pl.Series, unit: float, zero: datetime) -> pl.Series:
    """Dates from counts of a unit, given in microseconds, since `zero`."""
    shift = (zero - datetime(1970, 1, 1)) / timedelta(microseconds=1)
    since_1970 = (counts.cast(pl.Float64).fill_nan(None) * unit + shift).clip(-_FAR_OFF, _FAR_OFF)
    return since_1970.round().cast(pl.Int64).cast(pl.Datetime("us"))


def durations(counts: pl.Series, unit: float) -> pl.Series:
    """Lengths of time from counts of a unit, given in microseconds."""
    return moments(counts, unit, datetime(1970, 1, 1)).to_physical().cast(pl.Duration("us"))


def period_starts(counts: pl.Series, in_a_year: int) -> pl.Series:
    """The first day of each half-year, quarter, month or week, counted from 1960 as Stata does.

    Stata has 52 weeks in every year, of which the last is long.
    """
    whole = pl.first().cast(pl.Float64).fill_nan(None).floor()
    count = whole.clip(-1900 * in_a_year, 8000 * in_a_year).cast(pl.Int64)
    year = 1960 + count // in_a_year
    within = count % in_a_year
    if in_a_year == 52:
        start = pl.datetime(year, 1, 1) + pl.duration(weeks=within)
    else:
        start = pl.datetime(year, 1 + within * (12 // in_a_year), 1)
    return counts.to_frame().select(start).to_series()
