"""Proof that polars read a text file rightly, from counts that cost far less than reading it.

polars pads a short row, passes over a long one unless it reads every column, makes a row of a
blank line, and lets a stray quote join lines.
"""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from casecohort_cli.tables.readers.content import Content
from casecohort_cli.tables.readers.layout import Layout


@dataclass(frozen=True)
class Census:
    """Counts of the text under the header."""

    source: Path | bytes
    layout: Layout
    lines: int
    separators: int  # outside quotes
    quoted_separators: int

    @property
    def adds_up(self) -> bool:
        return self.separators == self.lines * (len(self.layout.header) - 1)

    def vouches_for(self, frame: pl.DataFrame) -> bool:
        """`frame` has the first and last columns, at least."""
        first, last = frame.to_series(0), frame.to_series(frame.width - 1)
        if frame.height != self.lines or _may_have_blank_row(first, last):
            return False
        if self.quoted_separators and not self._every_line(self._is_quoted_well()):
            return False
        # As the total is right, no row is short if none is long, and none is long if none is short.
        if frame.width == len(self.layout.header) or not last.has_nulls():
            return True
        bare = pl.first().str.replace_all('"[^"]*"', "") if self.quoted_separators else pl.first()
        count = bare.str.count_matches(self.layout.separator, literal=True)
        return self._every_line(count == len(self.layout.header) - 1)

    def _is_quoted_well(self) -> pl.Expr:
        mark = f"\\x{ord(self.layout.separator):02x}"
        cell = f'(?:[^"{mark}]*|"(?:[^"]|"")*")'
        return pl.first().str.contains(f"^{cell}(?:{mark}{cell})*\r?$")

    def _every_line(self, holds: pl.Expr) -> bool:
        lines = pl.scan_lines(self.source, glob=False).slice(self.layout.line - 1)
        return bool(lines.select(holds.all()).collect().item())


def take_census(content: Content, layout: Layout) -> Census:
    source, above, mark = content.source(), content.head(layout.start), layout.separator
    lines = _pieces(source, "\n", None) - (layout.line - 1)
    everywhere = _pieces(source, mark, None) - 1 - above.count(mark.encode())
    outside = _pieces(source, mark, '"') - _pieces(above, mark, '"')
    return Census(source, layout, lines, outside, everywhere - outside)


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
    blank = _is_blank(first)
    return blank.any() and _is_blank(last.filter(blank)).any()


def _is_blank(values: pl.Series) -> pl.Series:
    if values.dtype != pl.String:
        return values.is_null()
    return (values.str.strip_chars(' \t\r\u00a0"') == "").fill_null(True)
