"""The spellings of a missing value."""

import math
import string
import struct
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache

import polars as pl

USUAL = frozenset(
    [
        "",
        "NA",
        "N/A",
        "n/a",
        "NaN",
        "nan",
        "NAN",
        "NULL",
        "null",
        "Null",
        "#N/A",
        "<NA>",
        "NaT",
        ".",
    ]
    + [f".{letter}" for letter in string.ascii_letters + "_"]
    # Excel's #N/A in German, Spanish and Italian, Dutch, and Swedish.
    + ["#NV", "#N/D", "#N/B", "#SAKNAS!"]
)
# Beside numbers or dates these can only mean missing; among levels `Na` may be sodium.
_BESIDE_NUMBERS = ["na", "n/a", "n.a.", "nan", "null", "#n/a"]


def blank_text(text: pl.Series, listed: tuple[str, ...]) -> pl.Series:
    """Trimmed text with null for the usual spellings and those listed."""
    blank = text.is_in([*USUAL, *(value.strip() for value in listed)])
    whole = [f"{code:.0f}.0" for code in numeric_codes(listed) if code.is_integer()]
    if whole:
        blank |= text.is_in(whole)
    return text.set(blank, None)


def blank_loosely(text: pl.Series) -> pl.Series:
    """Null also for the spellings that mean missing only beside numbers or dates."""
    return text.set(text.str.to_lowercase().is_in(_BESIDE_NUMBERS), None)


def blank_numbers(
    numbers: pl.Series, listed: tuple[str, ...], labels: Mapping[float, str]
) -> pl.Series:
    """Null for NaN, and for the codes listed by number or by label."""
    # The sum is NaN if any value is, and costs far less than a test of each.
    if math.isnan(numbers.sum()):
        numbers = numbers.fill_nan(None)
    if not listed:
        return numbers
    return numbers.set(is_listed(numbers, listed, labels), None)


def is_listed(
    numbers: pl.Series, listed: tuple[str, ...], labels: Mapping[float, str]
) -> pl.Series:
    """Which floats are listed, by number or by label, as far as their precision can tell."""
    codes = [*numeric_codes(listed), *(code for code, label in labels.items() if label in listed)]
    rounded = pl.Series(codes, dtype=pl.Float64).cast(numbers.dtype)
    return numbers.is_in(rounded.implode()).fill_null(False)


@lru_cache
def numeric_codes(listed: tuple[str, ...]) -> list[float]:
    """Each number also in single precision, in which Stata stores -9.9 by default."""
    codes = []
    for text in listed:
        with suppress(ValueError, OverflowError):
            code = float(text)
            codes.append(code)
            if not code.is_integer():
                codes += struct.unpack("f", struct.pack("f", code))
    return codes
