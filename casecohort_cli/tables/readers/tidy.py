"""Untidy delimited text rewritten as one regular line a row, with each row's first line."""

import io
import re
from bisect import bisect_right

from casecohort_cli.errors import DataError, counted, first_few
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.tables.readers.base import at_line
from casecohort_cli.tables.readers.layout import Layout
from casecohort_cli.tables.readers.tokens import BrokenQuoteError, Record, Tokenizer


@dataclass
class Lines:
    """The line of a row, from the rows at which lines and rows fall out of step."""

    rows: list[int]
    lines: list[int]

    def of(self, row: int) -> int:
        """The line on which a row starts."""
        at = bisect_right(self.rows, row) - 1
        return self.lines[at] + row - self.rows[at]


def _regular_line(layout: Layout) -> str:
    """A pattern for a line with the right number of cells, each quoted whole or not at all."""
    mark = f"\\x{ord(layout.separator):02x}"
    cell = rf'(?:[^"{mark}\n]*+|"(?:[^"\n]++|"")*+")'
    spare = max(len(layout.header) - layout.listed, 0)
    return rf"{cell}(?:{mark}{cell}){{{len(layout.header) - spare - 1}}}{mark}{{{spare}}}"


def tidy(data: bytes, layout: Layout, name: str) -> tuple[bytes, Lines]:
    """The rows under the header. Runs of regular lines are copied without a Python step each."""
    # A line of nothing but separators, quotes, spaces and non-ASCII may be blank: look closer.
    blank = rf'[\x00-\x09\x0b-\x20"\x80-\xff\x{ord(layout.separator):02x}]*+\n'
    run = re.compile(rf"(?:(?!{blank}){_regular_line(layout)}\n){{0,1000}}".encode())
    tokenizer = Tokenizer(layout.separator)
    out = io.BytesIO()
    misfits = []
    at = layout.start
    row = 0
    line = layout.line
    lines = Lines([0], [layout.line])
    while at < len(data):
        found = run.match(data, at)
        regular = found[0] if found else b""
        if regular:
            count = regular.count(b"\n")
            at = at + out.write(regular)
            row = row + count
            line = line + count
            continue
        record = _record(tokenizer, data, at, name, line)
        if any(record.cells):
            if not _fits(record, layout):
                misfits.append((line, len(record.cells)))
            _check_not_swallowed(record, layout, name, line)
            row += 1
            out.write(_rewritten(record.cells, layout))
        at = record.end
        line = line + data.count(b"\n", record.start, record.end)
        lines.rows.append(row)
        lines.lines.append(line)
    if misfits:
        raise _ragged(misfits, layout, name, last=lines.of(row - 1))
    return out.getvalue(), lines


def _record(tokenizer: Tokenizer, data: bytes, at: int, name: str, line: int) -> Record:
    try:
        return tokenizer.record(data, at)
    except BrokenQuoteError:
        text = data[at : data.index(b"\n", at)].decode()[:60]
        problem = "opens a quote that is not closed at the end of its cell"
        remedy = 'Close it and double any quote inside (""), or check that the file is complete.'
        raise at_line(name, line, problem, remedy, text) from None


def _fits(record: Record, layout: Layout) -> bool:
    return len(record.cells) in layout.widths and not any(record.cells[layout.listed :])


def _check_not_swallowed(record: Record, layout: Layout, name: str, line: int) -> None:
    """Two stray quotes, such as ditto marks, make one valid cell of the rows between them."""
    marks = len(layout.header) - 1
    for cell in record.cells:
        if marks > 1 and "\n" in cell:
            counts = [part.count(layout.separator) for part in cell.split("\n")]
            if counts[0] + counts[-1] == marks and set(counts[1:-1]) <= {marks}:
                problem = "opens a quote that seems to swallow the rows after it"
                remedy = "Remove the stray quotes, or the line breaks in that cell."
                raise at_line(name, line, problem, remedy, cell[:60])


def _rewritten(cells: list[str], layout: Layout) -> bytes:
    cells = (cells + [""] * len(layout.header))[: len(layout.header)]
    quoted = (cell and '"' + cell.replace('"', '""').replace("\n", " ") + '"' for cell in cells)
    return (layout.separator.join(quoted) + "\n").encode()


def _ragged(misfits: list[tuple[int, int]], layout: Layout, name: str, last: int) -> DataError:
    shown = first_few(misfits, lambda misfit: f"line {misfit[0]} has {counted(misfit[1], 'cell')}")
    line, cells = misfits[0]
    remedy = (
        "The file may be truncated: copy it again, or remove that line if it is a note."
        if line == last and cells < layout.listed
        else f"Give every row a cell for each name, and quote any value with {layout.separator!r} "
        "in it. If that is not the separator, set `separator`."
    )
    header = f"the header (line {layout.header_line}) has {counted(layout.listed, 'column')}"
    return DataError(
        f"{name}: {header}, unlike {counted(len(misfits), 'row')}. {remedy}",
        f"{name}: {header}, but {shown}. {remedy}",
    )
