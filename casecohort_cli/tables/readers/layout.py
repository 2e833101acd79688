"""The separator, header and column count of delimited text, judged from its first lines."""

import re
from collections import Counter
from dataclasses import dataclass

from casecohort_cli.errors import DataError, SpecError
from casecohort_cli.tables.readers.header import find_header, is_number
from casecohort_cli.tables.readers.tokens import Record, Tokenizer

# In order of preference: a comma is the likeliest to occur inside names and values.
_SEPARATORS = ("\t", ";", ",", "|")
_SPELLED = {"tab": "\t", "\\t": "\t", "space": " "}
_DECLARATION = re.compile(rb'(?:\xef\xbb\xbf)?(?:"?sep=([\t -~])"?[,;\t ]*\r?\n)?', re.IGNORECASE)
_RECORDS_TO_GUESS, _RECORDS_TO_SAMPLE, _CELLS_TO_SAMPLE = 60, 200, 20_000


@dataclass(frozen=True)
class Layout:
    separator: str
    header: list[str]  # as many names as the usual row has cells
    widths: range  # the numbers of cells that a row may have
    listed: int  # cells past this many have no place in the file's header line
    header_line: int
    start: int  # of the first line under the header, in bytes
    line: int  # and in lines
    sample: list[list[str]]


def checked_separator(separator: str) -> str:
    separator = _SPELLED.get(separator.lower(), separator)
    if not re.fullmatch(r"[\t -~]", separator) or separator.isalnum() or separator == '"':
        raise SpecError(f'`separator` is {separator!r}. Give one character, such as ";", or tab.')
    return separator


def find_layout(data: bytes, name: str, separator: str | None) -> Layout:
    declaration = _DECLARATION.match(data)
    assert declaration is not None
    start, declared = declaration.end(), (declaration[1] or b"").decode()
    separator = separator or (declared if declared in _SEPARATORS else _guess(data, start))
    records = _sample(data, start, separator, _RECORDS_TO_SAMPLE)
    if not records:
        raise DataError(f"{name}: the file is empty, or has no line of names. Export it again.")
    at = find_header([record.cells for record in records])
    top, body = records[at], records[at + 1 :]
    header = ["", *top.cells] if _has_row_names(data, top, body) else top.cells
    padded, widths = _padded(header, [record.cells for record in body])
    return Layout(
        separator=separator,
        header=padded,
        widths=widths,
        listed=len(header),
        header_line=data.count(b"\n", 0, top.start) + 1,
        start=top.end,
        line=data.count(b"\n", 0, top.end) + 1,
        sample=[record.cells for record in body if len(record.cells) == len(padded)],
    )


def _sample(data: bytes, start: int, separator: str, most: int) -> list[Record]:
    records, cells = [], 0
    for record in Tokenizer(separator).sample(data, start, most):
        records.append(record)
        cells += len(record.cells)
        if cells > max(_CELLS_TO_SAMPLE, 4 * len(record.cells)):
            break
    return records


def _guess(data: bytes, start: int) -> str:
    present = [mark for mark in _SEPARATORS if mark.encode() in data[start : start + 2**20]]
    fits = {mark: _fit(_sample(data, start, mark, _RECORDS_TO_GUESS)) for mark in present}
    if any(share for share, _ in fits.values()):
        return max(present, key=lambda mark: fits[mark])
    first_line = data[start : data.find(b"\n", start)]
    return next((mark for mark in present if mark.encode() in first_line), "\t")


def _fit(records: list[Record]) -> tuple[float, int]:
    """The share of records as wide as the header, and that width; zeros if it has no names."""
    rows = [record.cells for record in records]
    header = rows[find_header(rows)] if rows else []
    if len(header) < 2 or all(is_number(cell) or not cell for cell in header):
        return 0.0, 0
    # One more cell than names is a row name, or a separator at the end of the line.
    widths = Counter(map(len, rows))
    return (widths[len(header)] + 0.9 * widths[len(header) + 1]) / len(rows), len(header)


def _has_row_names(data: bytes, top: Record, body: list[Record]) -> bool:
    """R's `write.table` quotes each row's name and leaves no room for them in the header."""
    return (
        bool(body)
        and data.startswith(b'"', top.start)
        and all(data.startswith(b'"', record.start) for record in body)
        and all(len(record.cells) == len(top.cells) + 1 for record in body)
        and len({record.cells[0] for record in body}) == len(body)
        and any(record.cells[-1] for record in body)
    )


def _padded(header: list[str], rows: list[list[str]]) -> tuple[list[str], range]:
    """Empty cells may trail where the header has them too, or where every row has."""
    named = max(index + 1 for index, name in enumerate(header) if name)
    counts = Counter(map(len, rows))
    usual = counts.most_common(1)[0][0] if rows else len(header)
    if usual > len(header) and len(counts) == 1 and not any(any(r[len(header) :]) for r in rows):
        return header + [""] * (usual - len(header)), range(usual, usual + 1)
    width = usual if named <= usual <= len(header) else len(header)
    return header[:width], range(named, len(header) + 1)
