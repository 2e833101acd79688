"""Which row of a sheet or a text file holds the names."""

import re
from collections.abc import Sequence
from statistics import median_high

_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?")
_MOST_TITLES_AS_WIDE_AS_DATA = 5


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def find_header(rows: Sequence[Sequence[str]]) -> int:
    """The fullest of the rows that come before the data. Cells are trimmed; no row is blank."""
    filled = [_filled(row) for row in rows]
    usual, best = median_high(filled), 0
    for index in range(1, len(rows)):
        if 2 * filled[best] > usual <= filled[index] and any(map(is_number, rows[index])):
            break
        if filled[best] >= usual and index > best + _MOST_TITLES_AS_WIDE_AS_DATA:
            break
        if filled[index] > filled[best]:
            best = index
    return best


def _filled(row: Sequence[str]) -> int:
    """R and pandas leave the name of their first column blank."""
    count = len(row) - row.count("")
    return count + (len(row) > 1 and not row[0] and bool(row[1]))
