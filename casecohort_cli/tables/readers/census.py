"""Proof that polars read a text file rightly, from counts that cost far less than reading it.

polars pads a short row, passes over a long one unless it reads every column, makes a row of a
blank line, and lets a stray quote join lines.
"""

from pathlib import Path

import polars as pl

from casecohort_cli.tables.readers.content import Content
from casecohort_cli.tables.readers.layout import Layout


class Census:
    """Counts of the text under the header."""

    def __init__(self, content: Content, layout: Layout) -> None:
        self._source = content.source()
        self._above = content.head(layout.start)
        self._layout = layout
        self._mark = layout.separator
        # The empty piece after such a mark is not counted.
        self._ends_in_mark = content.tail(1) == layout.separator.encode()

    def lines(self) -> int:
        """How many lines are under the header."""
        return _pieces(self._source, "\n", None) - (self._layout.line - 1)

    def vouches_for(self, frame: pl.DataFrame) -> bool:
        """`frame` has the first and last columns, at least.

        Given the right total of separators, no row is long if none is short, and vice versa.
        """
        first = frame.to_series(0)
        last = frame.to_series(frame.width - 1)
        if _may_have_blank_row(first, last):
            return False
        each = len(self._layout.header) - 1
        total = self._separators(quote=None)
        if not last.has_nulls() and total == each * frame.height:
            return True
        outside = self._separators(quote='"')
        if outside != each * frame.height or self.lines() != frame.height:
            return False
        if outside != total and not self._every_line(self._is_quoted_well()):
            return False
        if frame.width == each + 1 or not last.has_nulls():
            return True
        bare = pl.first() if outside == total else pl.first().str.replace_all('"[^"]*"', "")
        return self._every_line(bare.str.count_matches(self._mark, literal=True) == each)

    def _separators(self, quote: str | None) -> int:
        """With a quote character, only those outside quotes."""
        above = (
            _pieces(self._above, self._mark, quote)
            if quote
            else self._above.count(self._mark.encode()) + 1
        )
        return _pieces(self._source, self._mark, quote) + self._ends_in_mark - above

    def _is_quoted_well(self) -> pl.Expr:
        mark = f"\\x{ord(self._mark):02x}"
        cell = f'(?:[^"{mark}]*|"(?:[^"]|"")*")'
        return pl.first().str.contains(f"^{cell}(?:{mark}{cell})*\r?$")

    def _every_line(self, holds: pl.Expr) -> bool:
        lines = pl.scan_lines(self._source, glob=False).slice(self._layout.line - 1)
        return bool(lines.select(holds.all()).collect().item())


def _pieces(source: Path | bytes, mark: str, quote: str | None) -> int:
    """How many pieces `mark` cuts the text into. polars counts lines faster than Python."""
    pieces = pl.scan_csv(
        source,
        has_header=False,
        eol_char=mark,
        separator="\0",
        quote_char=quote,
        schema={"piece": pl.String},
        glob=False,
    )
    # One at a time: `collect_all` takes scans that differ only in `eol_char` for the same scan.
    return int(pieces.select(pl.len()).collect().item())


def _may_have_blank_row(first: pl.Series, last: pl.Series) -> bool:
    first, last = sorted((first, last), key=lambda values: not values.dtype.is_numeric())
    if first.dtype.is_numeric() and not first.has_nulls():
        return False
    blank = _is_blank(first)
    return blank.any() and _is_blank(last.filter(blank)).any()


def _is_blank(values: pl.Series) -> pl.Series:
    if values.dtype != pl.String:
        return values.is_null()
    return (values.str.strip_chars(' \t\r\u00a0"') == "").fill_null(True)
