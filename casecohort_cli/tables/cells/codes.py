"""Values such as 999 that look like codes for missing, though the spec does not say so."""

import re
from collections.abc import Iterator

import numpy as np
import polars as pl
from numpy.typing import NDArray

from casecohort_cli.errors import counted
from casecohort_cli.notices import Notice
from casecohort_cli.tables.cells.context import Context

Numbers = NDArray[np.float64]

_CODE = re.compile(
    r"9|9+[5-9](\.9+)?|9\.9+|9{3,}\d|([78])\2+(\.\2+)?|666+"
    r"|255|3276[78]|65535|214748364[78]|4294967295|10{7,}|[\d.]+e\+\d+"
)
_MOST_CODES = 4  # at each end of a column's range
_SAMPLE = 20_000
_MANY_VALUES = 10
_VERY_FAR = 10  # times the range of the rest, for a whole number that does not look like a code


def code_notices(numbers: pl.Series, context: Context) -> tuple[Notice, ...]:
    """A warning with the line to write, if the column seems to hold such codes."""
    ends = np.array([numbers.min(), numbers.max()], dtype=np.float64)
    if context.is_id or not may_hold_codes(*ends.tolist()):
        return ()
    if len(numbers) > _SAMPLE:
        # What stands apart from all the rows stands apart from some, which are quick to look at.
        some = numbers.drop_nulls()
        some = some.gather(np.arange(0, len(some), len(some) // _SAMPLE + 1))
        if not suspected_codes(np.concatenate([some.to_numpy(), ends, ends])):
            return ()
    codes = suspected_codes(numbers.drop_nulls().to_numpy())
    if not codes:
        return ()
    shown = ", ".join(map(_written, codes))
    rows = counted(int(numbers.is_in(codes).sum()), "row")
    text = (
        f"{context.subject} has {shown} on {rows}, apart from all its other values. "
        f"If that means missing, write `columns: {{{context.key}: {{missing: [{shown}]}}}}`."
    )
    return (Notice("suspected_missing_code", text),)


def may_hold_codes(lowest: float, highest: float) -> bool:
    """A quick screen of a column, by its range."""
    whole = highest >= 9 and highest.is_integer()
    return whole or _looks_like_code(lowest) or _looks_like_code(highest)


def suspected_codes(values: Numbers) -> list[float]:
    """The repeated values, at either end of the range, that stand apart from the rest."""
    rest = values[np.isfinite(values)]
    ends = []
    for end in (np.min, np.max):
        for _ in range(_MOST_CODES):
            if not len(rest):
                return []
            value = float(end(rest))
            if not _looks_like_code(value):
                break
            ends.append(value)
            rest = rest[rest != value]
    if not len(rest) or rest.min() == rest.max():
        return []
    apart = [*_codes_apart(ends, rest), *_very_far(rest)]
    return sorted(value for value in apart if np.count_nonzero(values == value) > 1)


def _looks_like_code(value: float) -> bool:
    return (value < 0 and value.is_integer()) or bool(_CODE.fullmatch(_written(abs(value))))


def _codes_apart(ends: list[float], rest: Numbers) -> Iterator[float]:
    low = float(rest.min())
    high = float(rest.max())
    negative = sorted(value for value in ends if value < 0)
    # A scale such as -2 to 2 is symmetric, or has no holes.
    unbroken = low == 0 and negative == list(range(-len(negative), 0))
    on_a_scale = unbroken or -high in negative[:1]
    for value in ends:
        gap = max(low - value, value - high)
        if value < 0 <= low:
            if not on_a_scale or _is_continuous(rest):
                yield value
        elif gap >= (high - low) * (0.5 if value > 9 else 1):
            yield value


def _very_far(rest: Numbers) -> Iterator[float]:
    highest = float(rest.max())
    if highest.is_integer() and highest > 0:
        below = rest[rest < highest]
        far = highest - below.max() > _VERY_FAR * (below.max() - below.min())
        if far and len(np.unique(below)) > _MANY_VALUES:
            yield highest


def _is_continuous(rest: Numbers) -> bool:
    return len(np.unique(rest[rest != np.rint(rest)])) > _MANY_VALUES


def _written(value: float) -> str:
    return repr(value).removesuffix(".0")
