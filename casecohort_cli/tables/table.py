"""The cohort as named columns."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import polars as pl

from casecohort_cli.errors import DataError
from casecohort_cli.tables.records import Column, JoinCount, Source


class Table:
    def __init__(self, name: str, frame: pl.DataFrame, id: str | None) -> None:
        self.name = name
        self.height = frame.height
        self.names = tuple(frame.columns)
        self.notices: tuple[str, ...] = ()
        self.joins: tuple[JoinCount, ...] = ()
        self._frame = frame
        self._id = self.find(id) if id else None

    def find(self, name: str) -> str | None:
        return name if name in self._frame else None

    def load(self, names: Iterable[str]) -> None:
        pass

    def column(self, name: str, *, as_levels: bool = False) -> Column:
        values = self._frame[name]
        if values.dtype == pl.String:
            return Column(name, values.cast(pl.Enum(values.drop_nulls().unique().sort())))
        if values.dtype.is_temporal():
            return self.dates(name)
        return Column(name, values.cast(pl.Float64).fill_nan(None))

    def dates(self, name: str) -> Column:
        return Column(name, self._frame[name].cast(pl.Datetime("us")))

    def ids(self) -> pl.Series | None:
        return self._frame[self._id].cast(pl.String) if self._id else None

    def place(self, row: int) -> str:
        line = f"line {row + 2}"
        return f"id {self._frame[self._id][row]} ({line})" if self._id else line

    def hashes(self) -> dict[str, str]:
        if self.name == "the data frame":
            return {self.name: hashlib.sha256(self._frame.write_csv().encode()).hexdigest()}
        return {self.name: hashlib.sha256(Path(self.name).read_bytes()).hexdigest()}

    def blocks(
        self, names: Sequence[str], rows: Sequence[int], size: int
    ) -> Iterator[list[Column | DataError]]:
        for start in range(0, len(names), size):
            columns = map(self.column, names[start : start + size])
            yield [replace(column, values=column.values.gather(rows)) for column in columns]


def open_table(
    source: Source, joins: Sequence[Source] = (), id: str | None = None, frame: object | None = None
) -> Table:
    if isinstance(frame, pl.DataFrame):
        return Table("the data frame", frame, id)
    if not Path(source.path).is_file():
        raise DataError(f"{source.path}: there is no such file.")
    if source.path.endswith(".parquet"):
        return Table(source.path, pl.read_parquet(source.path, glob=False), id)
    frame = pl.read_csv(
        source.path, glob=False, infer_schema_length=None, null_values="NA", try_parse_dates=True
    )
    return Table(source.path, frame, id)
