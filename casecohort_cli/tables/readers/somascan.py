"""SomaScan's ADAT files: tab-separated text under a block of facts about each analyte."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from casecohort_cli.errors import counted
from casecohort_cli.notices import Notice
from casecohort_cli.tables.readers.base import Reader, Stored, damaged
from casecohort_cli.tables.readers.content import Content
from casecohort_cli.tables.readers.delimited import Delimited
from casecohort_cli.tables.readers.layout import Layout, sample_records
from casecohort_cli.tables.records import Annotation, Source

_KIND = "a SomaScan file"
_TABLE = b"^TABLE_BEGIN"
_ID = "SampleId"
_TYPE = "SampleType"


class Adat(Reader):
    """The study's samples alone. An analyte's column is named as `seq.10000.28`."""

    typed = False

    def __init__(self, content: Content, source: Source) -> None:
        self._text = _AdatText(content, replace(source, separator="tab"))
        self.header = self._text.header
        self.marks = self._text.marks
        self.own_id = _ID if _ID in self.header else None
        self._text.read([])
        self._rows = pl.int_range(self._text.height, dtype=pl.UInt32, eager=True)
        self.notices = self._text.notices
        if _TYPE in self.header:
            self._keep_samples(self._text.verbatim(list(self.header).index(_TYPE)), content.name)
        if content.tail(1) not in (b"\n", b"\r", b"\0"):
            text = f"{content.name} has no line end after its last value, which may be cut short."
            self.notices += (Notice("may_be_truncated", f"{text} Check that it is complete."),)
        self.height = len(self._rows)

    def read(self, indices: Sequence[int]) -> list[Stored]:
        columns = self._text.read(indices)
        return [replace(column, values=column.values.gather(self._rows)) for column in columns]

    def verbatim(self, index: int) -> pl.Series:
        return self._text.verbatim(index).gather(self._rows)

    def label(self, index: int) -> str | None:
        return self.annotation(index).protein

    def annotation(self, index: int) -> Annotation:
        def fact(name: str) -> str | None:
            cells = self._text.facts.get(name, ())
            return (cells[index] or None) if index < len(cells) else None

        return Annotation(protein=fact("Target"), uniprot=fact("UniProt"))

    def place(self, row: int) -> str:
        return self._text.place(self._rows[row])

    def header_place(self) -> str:
        return self._text.header_place()

    def _keep_samples(self, types: pl.Series, name: str) -> None:
        types = types.str.strip_chars().fill_null("")
        is_control = ~types.str.to_lowercase().is_in(["sample", ""])
        self._rows = self._rows.filter(~is_control)
        if is_control.any():
            kinds = ", ".join(types.filter(is_control).unique().sort())
            text = (
                f"{name}: {_TYPE} marks a control ({kinds}) on "
                f"{counted(int(is_control.sum()), 'row')}. They are left out."
            )
            self.notices += (Notice("controls_left_out", text),)


class _AdatText(Delimited):
    """The table, controls and all.

    It starts with a line for each fact about the analytes, indented past the samples' own
    columns, and then a line that names those columns.
    """

    lines_in_head = 150
    facts: dict[str, list[str]]  # each with a cell for every column

    def _find_layout(self, data: bytes, separator: str | None) -> Layout:
        name = self._content.name
        start = data.find(b"\n", data.find(_TABLE)) + 1 if _TABLE in data else len(data)
        self.facts = {}
        while data.startswith(b"\t", start):
            cells, start = _line_at(data, start)
            at = next((at for at, cell in enumerate(cells) if cell), 0)
            self.facts[cells[at]] = [""] * (at + 1) + cells[at + 1 :]
        if "SeqId" not in self.facts or start == len(data):
            raise damaged(name, _KIND, "it has no table of analytes and samples")
        line = data.count(b"\n", 0, start) + 1
        own, start = _line_at(data, start)
        header = [_analyte(seq_id) for seq_id in self.facts["SeqId"]]
        while not header[-1]:
            header.pop()
        first = next(at for at, analyte in enumerate(header) if analyte)
        header[:first] = (own + [""] * first)[:first]
        rows = [record.cells for record in sample_records(data, start, "\t")]
        return Layout(
            separator="\t",
            header=header,
            widths=range(len(header), len(header) + 2),
            listed=len(header),
            header_line=line,
            start=start,
            line=line + 1,
            sample=[row for row in rows if len(row) == len(header)],
        )


def _line_at(data: bytes, start: int) -> tuple[list[str], int]:
    """A line's cells and its end. A quote in a protein's name is only text."""
    end = data.index(b"\n", start) + 1
    return [cell.strip() for cell in data[start:end].decode().split("\t")], end


def _analyte(seq_id: str) -> str:
    """Older files end a SeqId with a version, as in `10000-28_3`."""
    return seq_id and "seq." + seq_id.partition("_")[0].replace("-", ".")
