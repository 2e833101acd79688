"""Which row of a sheet or a text file holds the names."""

import re
from collections.abc import Collection, Sequence
from statistics import median_high

from casecohort_cli.notices import Notice
from casecohort_cli.tables.cells.missing import USUAL

_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?")
_VALUE = re.compile(r"[<>≤≥](?!\w+>)|[-+]?[.,]?\d[\d.,:/ eET+-]*$")  # a number, a date or a limit
_MOST_TITLES_AS_WIDE_AS_DATA = 5
_MOST_LABEL_ROWS = 2
_LEAST_ROWS_OF_DATA = 2


def is_number(cell: str) -> bool:
    """A loose test, enough to tell data from names."""
    return _NUMBER.fullmatch(cell) is not None


def find_header(rows: Sequence[Sequence[str]]) -> int:
    """The fullest of the rows that come before the data. Cells are trimmed; no row is blank."""
    filled = [_filled(row) for row in rows]
    usual = median_high(filled)
    best = 0
    for index in range(1, len(rows)):
        if 2 * filled[best] > usual <= filled[index] and any(map(is_number, rows[index])):
            break
        if filled[best] >= usual and index > best + _MOST_TITLES_AS_WIDE_AS_DATA:
            break
        if filled[index] > filled[best]:
            best = index
    return best


def header_of_markers(rows: Sequence[Sequence[str]]) -> int:
    """The row of ids, which may be numbers: the first that is about as full as the rest."""
    filled = [len(row) - row.count("") for row in rows]
    usual = median_high(filled)
    return next(at for at, count in enumerate(filled) if count >= max(usual - 1, min(usual, 2)))


def count_label_rows(body: Sequence[Sequence[str]], known: Collection[str]) -> int:
    """How many rows under the header hold labels or units, as survey tools export them.

    Such a row has words over all the columns of numbers, and no cell that occurs again below it.
    `known` is the text that the spec expects among values.
    """
    for count in range(min(_MOST_LABEL_ROWS, len(body) - _LEAST_ROWS_OF_DATA), 0, -1):
        if all(_holds_labels(row, body[count:], known) for row in body[:count]):
            return count
    return 0


def label_notice(name: str, place: str) -> Notice:
    """Says that `count_label_rows` found some, from `place` on."""
    return Notice(
        "label_row",
        f"{name}: {place} has words over every column of numbers, so it is read as "
        "a row of labels under the header, and not as a person.",
    )


def _holds_labels(
    row: Sequence[str], data: Sequence[Sequence[str]], known: Collection[str]
) -> bool:
    if any(_VALUE.match(cell) or cell in known for cell in row):
        return False
    over_numbers = []
    for cell, below in zip(row, zip(*data, strict=True), strict=True):
        filled = [value for value in below if value not in USUAL]
        if cell in filled:
            return False
        if cell not in USUAL and filled and all(map(_VALUE.match, filled)):
            over_numbers.append(cell)
    # A sample that failed has one word throughout. Units may too, but then there is no id.
    return len(set(over_numbers)) > 1 or (bool(over_numbers) and not row[0])


def _filled(row: Sequence[str]) -> int:
    """R and pandas leave the name of their first column blank."""
    count = len(row) - row.count("")
    return count + (len(row) > 1 and not row[0] and bool(row[1]))
