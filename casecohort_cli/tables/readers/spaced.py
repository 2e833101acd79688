"""Text whose cells are separated by spaces: by one, by runs of them, or in aligned columns."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import polars as pl

from casecohort_cli.tables.cells.missing import USUAL
from casecohort_cli.tables.readers.header import is_number

_QUOTED = r'"(?:[^"]|"")*"'
_WORD = rf"{_QUOTED}|[^ \t\r]+"
_RULE = r"^[-=+_ \t\r]*$"  # a blank line, or one drawn under the names
_HEAD_BYTES = 2**22
_HEAD_LINES = 60
_HEAD_WIDTH = 2000
_HEAD_WORDS = 50
_CHARACTERS_AT_A_TIME = 2**22


def without_padding(data: bytes, separator: str | None) -> tuple[bytes, str | None]:
    """Text with one character between its cells, and that character if it is known.

    It is `data` itself, unless that had to be rewritten.
    """
    if not _is_spaced(data, separator):
        return data, separator
    tabbed = _respaced(data)
    return tabbed, " " if tabbed is data else "\t"


def _is_spaced(data: bytes, separator: str | None) -> bool:
    """Whether spaces separate the cells: as given, or because the names have no other mark."""
    if separator is not None:
        return separator == " "
    head = data[:_HEAD_BYTES].split(b"\n", _HEAD_LINES)[:-1] or [data[: data.find(b"\n")]]
    lines = [line[:_HEAD_WIDTH].decode(errors="replace") for line in head]
    lines = [line for line in lines if not re.match(_RULE, line)]
    if not lines or re.match('\ufeff?"?sep=', lines[0]):
        return False
    rows = [re.findall(_WORD, line) for line in lines]
    first = _first_of_data(rows)
    at = _header_among(rows)
    # Without numbers to show where the data start, any line may be the one with the names.
    names = lines[at : max(first, at + 1)] if first is not None else lines
    if any(re.search(r"[\t;,|]", re.sub(_QUOTED, "", line)) for line in names):
        return False
    return len(rows[at]) > 1 and 2 * sum(len(row) > 1 for row in rows[at:]) > len(rows) - at + 1


def _respaced(data: bytes) -> bytes:
    """The text with tabs between its cells, line for line, and titles blank.

    If one space separates all the cells, that is `data` itself.
    """
    lines = pl.Series(data.decode().removeprefix("\ufeff").split("\n")[:-1], dtype=pl.String)
    filled = (~lines.str.contains(_RULE)).arg_true()
    if filled.is_empty():
        return data
    at = _header_among([re.findall(_WORD, line) for line in lines[filled.head(_HEAD_LINES)]])
    table = lines[filled[at:]].str.strip_chars_end("\r")
    if at == 0 and _has_single_spaces(table) and not lines.str.contains(r"^[-=+_ ]{3,}\r?$").any():
        return data
    cuts = _column_starts(table)
    tabbed = _cut(table, cuts) if cuts else table.str.extract_all(_WORD).list.join("\t")
    rewritten = pl.repeat("", len(lines), eager=True).scatter(filled[at:], tabbed)
    text: str = rewritten.str.join("\n").item()
    return text.encode() + b"\n"


def _first_of_data(rows: Sequence[Sequence[str]]) -> int | None:
    """The first row in which a third of the words are values, as in the row after it."""
    starts = [row[:_HEAD_WORDS] for row in rows]
    numeric = [
        3 * sum(is_number(word) or word in USUAL for word in row) >= len(row) > 1 for row in starts
    ]
    pairs = pairwise([*numeric, True])
    return next((at for at, pair in enumerate(pairs) if all(pair)), None)


def _header_among(rows: Sequence[Sequence[str]]) -> int:
    """The row above the data, or the first of several as long: the others hold labels."""
    at = max((_first_of_data(rows) or 0) - 1, 0)
    while at and len(rows[at - 1]) in (len(rows[at]), len(rows[at]) - 1):
        at -= 1
    return at


def _has_single_spaces(table: pl.Series) -> bool:
    """Two spaces then stand around a blank cell. Rows may have one more cell, for their name."""
    bare = table.str.replace_all(_QUOTED, "x")
    if re.search(r"^ |  |\t", bare[0]):
        return False
    spaces = bare.str.count_matches(" ", literal=True)
    padded = bare.str.contains(r"^ |  |\t").any()
    regular = spaces[1:].n_unique() == 1 and spaces[1] - spaces[0] in (0, 1)
    words = bare.str.count_matches(r"[^ \t]+")
    # An extra space on every line is padding, unless R's quotes show that rows have names.
    only_padding = (words == words[0]).all() and not table.str.starts_with('"').all()
    return not padded or (regular and not only_padding)


def _column_starts(table: pl.Series) -> list[int]:
    """Where aligned columns start, or nothing if the lines are not aligned under the names.

    Only alignment can tell which cell of a row is blank, or that a cell has a space in it.
    """
    stretches = _stretches(table)
    header: str = table[0]
    words = [len(re.findall(_WORD, header[start:end])) for start, end in stretches]
    if len(stretches) < 2 or max(words) > 1 or table.str.contains("\t", literal=True).any():
        return []
    # A stretch under no name belongs with the neighbour that is one space away.
    gaps = [start - end for (_, end), (start, _) in pairwise(stretches)]
    starts = [0]
    named = words[0] > 0
    for at, gap in enumerate(gaps, 1):
        is_row_names = at == 1 and not named and _are_distinct(table[1:], stretches[0])
        leans_right = at < len(gaps) and gaps[at] == 1 and gap > 1
        if is_row_names or (named and (words[at] or leans_right)):
            starts.append(stretches[at][0])
            named = False
        elif gap > 1:
            return []
        named = named or words[at] > 0
    return starts if named else []


def _stretches(table: pl.Series) -> list[tuple[int, int]]:
    """The runs of positions at which some line has more than a space."""
    width = max(table.str.len_chars().to_list())
    used = np.zeros(width, dtype=bool)
    step = _CHARACTERS_AT_A_TIME // width + 1
    for start in range(0, len(table), step):
        padded = table.slice(start, step).str.pad_end(width).str.join("").item()
        characters = np.frombuffer(padded.encode("utf-32-le"), dtype="<u4").reshape(-1, width)
        used |= (characters != ord(" ")).any(axis=0)
    edges = np.flatnonzero(np.diff(used, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _are_distinct(lines: pl.Series, stretch: tuple[int, int]) -> bool:
    return lines.str.slice(stretch[0], stretch[1] - stretch[0]).n_unique() == len(lines)


def _cut(table: pl.Series, starts: list[int]) -> pl.Series:
    lengths = [*(end - start for start, end in pairwise(starts)), None]
    cells = [
        pl.first().str.slice(start, length).str.strip_chars()
        for start, length in zip(starts, lengths, strict=True)
    ]
    return table.to_frame().select(pl.concat_str(cells, separator="\t")).to_series()
