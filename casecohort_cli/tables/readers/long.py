"""A file with a row for each sample and assay, as one with a column for each assay."""

from collections.abc import Sequence

import polars as pl

from casecohort_cli.errors import DataError, SpecError, counted, first_few
from casecohort_cli.tables.cells.context import Context
from casecohort_cli.tables.cells.ids import id_text
from casecohort_cli.tables.cells.levels import normal
from casecohort_cli.tables.names import Names
from casecohort_cli.tables.readers.base import Reader, Stored
from casecohort_cli.tables.records import Annotation, Source


class Widened(Reader):
    """A sample whose assays were repeated gets a row for each repeat, as in a wide file."""

    def __init__(self, long: Reader, name: str, source: Source, id: str | None) -> None:
        assert source.long is not None
        self._long = long
        self._name = name
        self._source = source
        self._names = Names(map(normal, long.header))
        id_at = self._index(id or "", "id")
        name_at = self._index(source.long.name, "long.name")
        value_at = self._index(source.long.value, "long.value")
        if len({id_at, name_at, value_at}) < 3:
            raise SpecError(f"{name}: `id`, `long.name` and `long.value` must be three columns.")
        (self._values,) = long.read([value_at])
        self.typed = long.typed and long.verbatim(id_at).dtype.is_numeric()
        cells = pl.DataFrame({"id": self._keys(id_at), "assay": self._keys(name_at)})
        cells = self._numbered(cells.with_row_index("line"))
        rows = cells.unique("row", keep="first").sort("row")
        self._ids = rows["id"]
        self._first_lines = rows["line"]
        assays = cells.group_by("assay", maintain_order=True).agg("row", "line")
        self._rows = assays["row"]
        self._lines = assays["line"]
        self._proteins = self._annotations(self._lines.list.first())
        self.own_id = normal(long.header[id_at])
        self.header = [self.own_id, *assays["assay"]]
        self.height = rows.height
        self.marks = long.marks
        self.notices = long.notices

    def read(self, indices: Sequence[int]) -> list[Stored]:
        return [self._column(index) for index in indices]

    def verbatim(self, index: int) -> pl.Series:
        return self._column(index).values if index else self._ids

    def annotation(self, index: int) -> Annotation:
        return self._proteins[index - 1] if index and self._proteins else Annotation()

    def place(self, row: int) -> str:
        return self._long.place(self._first_lines[row])

    def cell_place(self, row: int, index: int) -> str:
        line = self._lines_of(index)[row] if index else None
        return self.place(row) if line is None else self._long.place(line)

    def header_place(self) -> str:
        return self._long.header_place()

    def _column(self, index: int) -> Stored:
        if index == 0:
            return Stored(self._ids.cast(pl.Float64) if self.typed else self._ids)
        values = self._values.values.gather(self._lines_of(index))
        return Stored(values, self._values.labels, ordered=False)

    def _lines_of(self, index: int) -> pl.Series:
        """For each row, the long file's row that holds this assay, or null."""
        lines = pl.Series(dtype=pl.UInt32).clear(self.height)
        return lines.scatter(self._rows[index - 1], self._lines[index - 1])

    def _index(self, wanted: str, key: str) -> int:
        found = self._names.find(wanted)
        if found is None:
            problem = f"{self._name} has no column {wanted!r}. Correct `{key}` beside its path."
            raise DataError(*self._names.with_advice(problem, wanted))
        places = [at for at, name in enumerate(self._long.header) if normal(name) == found]
        if len(places) > 1:
            raise DataError(f"{self._name} has two columns {wanted!r}. Give each its own name.")
        return places[0]

    def _keys(self, index: int) -> pl.Series:
        """A column of ids or of assays' names as text."""
        long = self._long
        context = Context(self._name, long.header[index], self._source, long.marks, long.place)
        keys = id_text(long.verbatim(index), context)
        if keys.has_nulls():
            raise context.error("is blank", keys, keys.is_null(), "Fill or remove those rows.")
        return keys

    def _numbered(self, cells: pl.DataFrame) -> pl.DataFrame:
        """With the wide row of each cell.

        Repeats are counted from the end under `last`, so that an id's last row has every assay.
        """
        repeat = pl.int_range(pl.len()).over("id", "assay")
        if self._source.repeats == "last":
            repeat = repeat - pl.len().over("id", "assay")
        cells = cells.with_columns(repeat=repeat, first=pl.col("line").min().over("id"))
        if self._source.repeats is None and (cells["repeat"] > 0).any():
            raise self._repeated(cells.filter(pl.col("repeat") > 0))
        return cells.with_columns(row=pl.struct("first", "repeat").rank("dense") - 1)

    def _repeated(self, cells: pl.DataFrame) -> DataError:
        def show(at: int) -> str:
            cell = cells.row(at, named=True)
            return f"id {cell['id']} and {cell['assay']!r} ({self._long.place(cell['line'])})"

        return DataError.about_rows(
            f"{self._name}: an id has the same assay again on {counted(cells.height, 'row')}",
            first_few(range(cells.height), show),
            "Say which to use with `repeats: mean`, `first` or `last`. If one name covers "
            "different assays, as on two Olink panels, use a column such as OlinkID for `name`.",
        )

    def _annotations(self, lines: pl.Series) -> list[Annotation]:
        """Olink gives each assay's protein on all its rows."""
        header = list(self._long.header)
        if "Assay" not in header or "UniProt" not in header:
            return []
        proteins, accessions = (
            self._long.verbatim(header.index(name)).gather(lines).cast(pl.String)
            for name in ("Assay", "UniProt")
        )
        pairs = zip(proteins, accessions, strict=True)
        return [Annotation(protein=protein, uniprot=uniprot) for protein, uniprot in pairs]
