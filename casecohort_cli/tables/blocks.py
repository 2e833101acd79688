"""Many columns on some of the cohort's rows, read a pass at a time and not kept."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from casecohort_cli.errors import DataError
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.tables.file import File
from casecohort_cli.tables.linked import LinkedFiles, ReadAhead
from casecohort_cli.tables.matrices import FileRows, Matrix, is_plain, plain_matrix
from casecohort_cli.tables.records import Column

_CELLS_AT_A_TIME = 500_000  # turned into a matrix together, which spreads each call's cost


@dataclass(frozen=True)
class MarkerBlock:
    """Some columns as one matrix, with a column for each name and NaN for a blank.

    `judged` has, by their place, the columns that needed a closer look, as `Table.column` would
    give or refuse them. Unless such a one holds plain numbers, its part of `values` is all NaN.
    """

    names: tuple[str, ...]
    values: NDArray[np.float64]
    judged: dict[int, Column | DataError]

    def column(self, place: int) -> Column | DataError:
        """Any one of the columns, on the block's rows."""
        if place in self.judged:
            return self.judged[place]
        name = self.names[place]
        return Column(name, pl.Series(name, self.values[:, place].copy(), nan_to_null=True))


class BlockReader:
    """Reads columns on the given rows of the cohort."""

    def __init__(self, linked: LinkedFiles, rows: pl.Series) -> None:
        self._linked = linked
        self._rows = rows
        self._places: dict[File, FileRows] = {}
        for file in linked.files:
            person = linked.joins[file].averaged if file in linked.joins else None
            self._places[file] = FileRows(linked.rows_in(file, rows), person)

    def blocks(self, names: Sequence[str], size: int) -> Iterator[MarkerBlock]:
        """`size` columns at a time, and then the rest."""
        step = size * max(_CELLS_AT_A_TIME // (size * max(len(self._rows), 1)), 1)
        for batch in self._passes(names, size):
            read = self._read(batch)
            for start in range(0, len(batch), step):
                yield from _split(self._block(batch[start : start + step], read), size)
            del read

    def _passes(self, names: Sequence[str], size: int) -> Iterator[Sequence[str]]:
        """Whole blocks, as many as the files' readers like to hold."""
        start = 0
        share = 0.0
        for end, name in enumerate(names, 1):
            home = self._linked.homes[name][0]
            share += home.height / home.reader.cells_in_a_pass
            if (share >= 1 and end % size == 0) or end == len(names):
                yield names[start:end]
                start = end
                share = 0

    def _read(self, names: Sequence[str]) -> ReadAhead:
        read = {}
        for file in self._linked.files:
            held = [name for name in self._linked.held_by(file, names) if not self._is_direct(name)]
            read[file] = file.read(held) if held else {}
        return read

    def _is_direct(self, name: str) -> bool:
        """Whether the column's reader can give it as part of a matrix, with nothing to judge."""
        home, *others = self._linked.homes[name]
        if others or not home.reader.gives_matrices or home.source.missing:
            return False
        return home.has_one(name) and name != home.id and not self._linked.rules.changes(name)

    def _block(self, names: Sequence[str], read: ReadAhead) -> MarkerBlock:
        values = np.empty((len(self._rows), len(names)), order="F")
        done = np.zeros(len(names), dtype=bool)
        for file, rows in self._places.items():
            ours = [at for at, name in enumerate(names) if self._linked.homes[name] == (file,)]
            direct = [at for at in ours if names[at] not in read[file]]
            if direct:
                indices = [file.index(names[at]) for at in direct]
                values = _filled(
                    values, direct, rows.spread(file.reader.matrix(indices, rows.needed))
                )
                done[direct] = True
            plain = [
                at
                for at in ours
                if not done[at] and file.has_one(names[at]) and is_plain(read[file][names[at]])
            ]
            if plain:
                columns = [read[file][names[at]].values for at in plain]
                rules = [self._linked.rules.of(names[at]) for at in plain]
                matrix, done[plain] = plain_matrix(columns, rules, file.source, rows)
                values = _filled(values, plain, matrix)
        judged = {at: self._judged(names[at], read) for at in np.flatnonzero(~done).tolist()}
        for at, column in judged.items():
            values[:, at] = _numbers_of(column)
        return MarkerBlock(tuple(names), values, judged)

    def _judged(self, name: str, read: ReadAhead) -> Column | DataError:
        home, *others = self._linked.homes[name]
        try:
            if others:
                return self._linked.column(name, False, read).take(self._rows)
            column = home.column(name, False, self._linked.rules.of(name), read[home][name])
            return self._linked.one_a_person(home, column).take(self._places[home].wanted)
        except DataError as error:
            # The traceback would keep the whole pass in memory.
            return DataError(error.text, str(error))


def _filled(values: Matrix, places: list[int], part: Matrix) -> Matrix:
    """With `part` at these places. Usually it is the whole, which saves a copy."""
    if len(places) == values.shape[1]:
        return np.asfortranarray(part)
    values[:, places] = part
    return values


def _numbers_of(column: Column | DataError) -> NDArray[np.float64] | float:
    if isinstance(column, DataError) or column.labels or column.order:
        return np.nan
    return column.values.to_numpy() if column.values.dtype == pl.Float64 else np.nan


def _split(block: MarkerBlock, size: int) -> Iterator[MarkerBlock]:
    for start in range(0, len(block.names), size):
        end = start + size
        judged = {at - start: block.judged[at] for at in range(start, end) if at in block.judged}
        yield MarkerBlock(block.names[start:end], block.values[:, start:end], judged)
