"""The separator, header and column count of delimited text, judged from its first lines."""

import re
from collections import Counter
from collections.abc import Collection, Sequence

from casecohort_cli.errors import DataError, SpecError
from casecohort_cli.notices import Notice
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.tables.readers.header import (
    count_label_rows,
    find_header,
    header_of_markers,
    is_number,
    label_notice,
)
from casecohort_cli.tables.readers.tokens import Record, Tokenizer

# In order of preference: a comma is the likeliest to occur inside names and values.
_SEPARATORS = ("\t", ";", ",", "|")
_SPELLED = {"tab": "\t", "\\t": "\t", "space": " "}
_DECLARATION = re.compile(rb'(?:\xef\xbb\xbf)?(?:"?sep=([\t -~])"?[,;\t ]*\r?\n)?', re.IGNORECASE)
_RECORDS_TO_GUESS = 60
_RECORDS_TO_SAMPLE = 200
_CELLS_TO_SAMPLE = 20_000


@dataclass(frozen=True)
class Layout:
    """Where the names and the rows of a text file are, and how they are cut into cells."""

    separator: str
    header: list[str]  # as many names as the usual row has cells
    widths: range  # the numbers of cells that a row may have
    listed: int  # cells past this many have no place in the file's header line
    header_line: int
    start: int  # of the first line under the header, in bytes
    line: int  # and in lines
    sample: list[list[str]]
    labels: Sequence[str] = ()  # from a row under the header
    notices: tuple[Notice, ...] = ()


def checked_separator(separator: str) -> str:
    """The character that a spec's `separator` stands for."""
    separator = _SPELLED.get(separator.lower(), separator)
    if not re.fullmatch(r"[\t -~]", separator) or separator.isalnum() or separator == '"':
        raise SpecError(f'`separator` is {separator!r}. Give one character, such as ";", or tab.')
    return separator


def find_layout(
    data: bytes,
    name: str,
    separator: str | None,
    *,
    known: Collection[str] = (),
    named_rows: bool = False,
) -> Layout:
    """`known` is text that the spec expects among values. With `named_rows`, each has a name."""
    declaration = _DECLARATION.match(data)
    assert declaration is not None
    start = declaration.end()
    declared = (declaration[1] or b"").decode()
    separator = separator or (declared if declared in _SEPARATORS else _guess(data, start))
    records = sample_records(data, start, separator)
    if not records:
        raise DataError(f"{name}: the file is empty, or has no line of names. Export it again.")
    rows = [record.cells for record in records]
    at = header_of_markers(rows) if named_rows else find_header(rows)
    top = records[at]
    body = records[at + 1 :]
    header = top.cells
    notices: tuple[Notice, ...] = ()
    if _has_one_more_cell(top, body):
        if named_rows or _is_quoted(data, top, body):
            header = ["", *header]
        elif _may_have_bare_row_names(body, separator):
            header = ["", *header]
            notices += (_row_names_notice(name),)
    padded, widths = _padded(header, [record.cells for record in body])
    regular = [record for record in body if len(record.cells) == len(padded)]
    label_rows = 0
    if not named_rows and regular[:2] == body[:2]:
        label_rows = count_label_rows([record.cells for record in regular], known)
    if label_rows:
        line = data.count(b"\n", 0, body[0].start) + 1
        notices += (label_notice(name, f"line {line}"),)
    end = body[label_rows - 1].end if label_rows else top.end
    return Layout(
        separator=separator,
        header=padded,
        widths=widths,
        listed=len(header),
        header_line=data.count(b"\n", 0, top.start) + 1,
        start=end,
        line=data.count(b"\n", 0, end) + 1,
        sample=[record.cells for record in regular[label_rows:]],
        labels=body[0].cells if label_rows else (),
        notices=notices,
    )


def sample_records(
    data: bytes, start: int, separator: str, most: int = _RECORDS_TO_SAMPLE
) -> list[Record]:
    """The first records from `start`: fewer, where they are long."""
    records = []
    cells = 0
    for record in Tokenizer(separator).sample(data, start, most):
        records.append(record)
        cells += len(record.cells)
        if cells > max(_CELLS_TO_SAMPLE, 4 * len(record.cells)):
            break
    return records


def _guess(data: bytes, start: int) -> str:
    present = [mark for mark in _SEPARATORS if mark.encode() in data[start : start + 2**20]]
    fits = {mark: _fit(sample_records(data, start, mark, _RECORDS_TO_GUESS)) for mark in present}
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


def _has_one_more_cell(top: Record, body: list[Record]) -> bool:
    """R's `write.table` gives each row a name, and leaves no room for them in the header."""
    return (
        bool(body)
        and all(len(record.cells) == len(top.cells) + 1 for record in body)
        and len({record.cells[0] for record in body}) == len(body)
        and any(record.cells[-1] for record in body)
    )


def _is_quoted(data: bytes, top: Record, body: list[Record]) -> bool:
    return all(data.startswith(b'"', record.start) for record in (top, *body))


def _may_have_bare_row_names(body: list[Record], separator: str) -> bool:
    """Among commas, the extra cell may as well come from a decimal comma or from `Lee, Ann`."""
    if separator != ",":
        return True
    points = any("." in cell and is_number(cell) for record in body for cell in record.cells)
    numbered = all(record.cells[0].isdecimal() for record in body)
    return points and numbered and len({record.cells[1] for record in body}) == len(body)


def _row_names_notice(name: str) -> Notice:
    text = (
        f"{name}: each row has one more cell than the header has names. The first is taken for "
        "the row's name, as R writes it. If instead a name is missing, add it to the header."
    )
    return Notice("row_names", text)


def _padded(header: list[str], rows: list[list[str]]) -> tuple[list[str], range]:
    """Empty cells may trail where the header has them too, or where every row has."""
    named = max(index + 1 for index, name in enumerate(header) if name)
    counts = Counter(map(len, rows))
    usual = counts.most_common(1)[0][0] if rows else len(header)
    if usual > len(header) and len(counts) == 1 and not any(any(r[len(header) :]) for r in rows):
        return header + [""] * (usual - len(header)), range(usual, usual + 1)
    width = usual if named <= usual <= len(header) else len(header)
    return header[:width], range(named, len(header) + 1)
