"""Parquet and Arrow."""

import io
from collections.abc import Sequence

import polars as pl

from casecohort_cli.tables.readers.base import Reader, Stored, unreadable
from casecohort_cli.tables.readers.content import Content
from casecohort_cli.tables.records import Source


class Columnar(Reader):
    """Only the columns asked for are read, so a pass need not be wide."""

    kind: str
    cells_in_a_pass = 12_000_000

    def __init__(self, content: Content, source: Source) -> None:
        self._content = content
        with unreadable(content.name, self.kind):
            self._frame = self._scan()
            self.header = self._frame.collect_schema().names()
            self.height = self._frame.select(pl.len()).collect().item()

    def read(self, indices: Sequence[int]) -> list[Stored]:
        self._content.source()
        with unreadable(self._content.name, self.kind):
            # By position, since polars takes a name such as `^a$` or `*` for a pattern.
            return list(map(Stored, self._frame.select(pl.nth(indices)).collect().get_columns()))

    def _scan(self) -> pl.LazyFrame:
        raise NotImplementedError


class Parquet(Columnar):
    """A Parquet file."""

    kind = "Parquet"

    def _scan(self) -> pl.LazyFrame:
        return pl.scan_parquet(self._content.source(), glob=False, hive_partitioning=False)


class Arrow(Columnar):
    """An Arrow file, which Feather version 2 is, or an Arrow stream."""

    kind = "Arrow"

    def _scan(self) -> pl.LazyFrame:
        if self._content.head(6) == b"ARROW1":
            return pl.scan_ipc(self._content.source(), glob=False, hive_partitioning=False)
        return pl.read_ipc_stream(io.BytesIO(self._content.whole())).lazy()
