"""Records and cells of delimited text, for the lines that polars cannot be trusted with."""

import re
from collections.abc import Iterator

from casecohort_cli.quick_dataclass import dataclass


class BrokenQuoteError(Exception):
    """A cell opens a quote that is not closed at its end."""


@dataclass(frozen=True)
class Record:
    """One row's trimmed cells, and the bytes that it spans."""

    cells: list[str]
    start: int
    end: int


class Tokenizer:
    """Takes UTF-8 that ends in a line feed. A quote inside a cell, as in 5'11", is text."""

    def __init__(self, separator: str) -> None:
        self._separator = separator
        mark = re.escape(separator.encode())
        pad = b"[%s]*+" % b" \t\r".replace(separator.encode(), b"")
        quoted = rb'%s"((?:[^"]++|"")*+)"%s' % (pad, pad)
        bare = rb'(?!%s")([^%s\n]*+)' % (pad, mark)
        self._cell = re.compile(rb"(?:%s|%s)([%s\n])" % (quoted, bare, mark))

    def record(self, data: bytes, start: int) -> Record:
        """The row that starts at this byte. A quoted cell may run over several lines."""
        end = data.index(b"\n", start) + 1
        line = data[start:end]
        if b'"' not in line:
            return Record(list(map(str.strip, line.decode().split(self._separator))), start, end)
        cells = []
        end = start
        while found := self._cell.match(data, end):
            quoted, bare, after = found.groups()
            cells.append((bare if quoted is None else quoted.replace(b'""', b'"')).decode().strip())
            end = found.end()
            if after == b"\n":
                return Record(cells, start, end)
        raise BrokenQuoteError

    def sample(self, data: bytes, start: int, most: int) -> Iterator[Record]:
        """The first records that are not blank. Lines with a broken quote are passed over."""
        while most and start < len(data):
            try:
                record = self.record(data, start)
            except BrokenQuoteError:
                start = data.index(b"\n", start) + 1
                continue
            start = record.end
            if any(record.cells):
                most -= 1
                yield record
