"""What this layer needs of a data file. It imports no reader, so a worker needs no polars."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Protocol

import numpy as np

from casecohort_cli.columns.variables import Variable
from casecohort_cli.engine.arrays import Ints
from casecohort_cli.errors import first_few
from casecohort_cli.notices import Notice

if TYPE_CHECKING:
    import polars as pl


class SourceColumn(Protocol):
    """One column as a file's reader gives it."""

    @property
    def values(self) -> "pl.Series": ...
    @property
    def labels(self) -> Mapping[float, str]: ...
    @property
    def notices(self) -> tuple[Notice, ...]: ...


class SourceTable(Protocol):
    """Named columns of one height. `tables.Table` documents each method."""

    @property
    def name(self) -> str: ...
    @property
    def height(self) -> int: ...
    @property
    def names(self) -> Sequence[str]: ...
    @property
    def notices(self) -> tuple[Notice, ...]: ...
    def find(self, name: str) -> str | None: ...
    def load(self, names: Iterable[str]) -> None: ...
    def column(self, name: str, *, as_levels: bool = False) -> SourceColumn: ...
    def dates(self, name: str) -> SourceColumn: ...
    def ids(self) -> "pl.Series | None": ...
    def place(self, row: int) -> str: ...


def name_rows(table: SourceTable, rows: Ints, variable: Variable | None = None) -> str:
    """`id 7 (line 9) has -1, id 8 (line 10) has -3`. `variable` is of every row of the table."""

    def show(index: int) -> str:
        row = int(rows[index])
        if variable is None or not np.isfinite(variable.values[row]):
            return table.place(row)
        return f"{table.place(row)} has {variable.domain.name(variable.values[row])}"

    return first_few(range(len(rows)), show)
