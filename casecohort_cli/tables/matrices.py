"""Columns of plain numbers as one matrix: the same values as judging each, for far less."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from casecohort_cli.tables.cells.codes import may_hold_codes, suspected_codes
from casecohort_cli.tables.cells.missing import numeric_codes
from casecohort_cli.tables.cells.precision import widened
from casecohort_cli.tables.readers.base import Stored
from casecohort_cli.tables.records import ColumnRule, Source

Matrix = NDArray[np.float64]
_PLAIN = {pl.Float64, pl.Float32, pl.Int64, pl.Int32, pl.Int16, pl.Int8, pl.UInt8, pl.UInt16}


class FileRows:
    """The rows of one file that a block needs, and how they make the block's own.

    `wanted` has a row of the file, or null, for each of the block's. `person` is
    `Matching.averaged`, where repeats are averaged.
    """

    def __init__(self, wanted: pl.Series, person: pl.Series | None) -> None:
        self.wanted = wanted
        self._present = wanted.is_not_null().to_numpy()
        first = wanted.drop_nulls().to_numpy().astype(np.intp)
        self.needed = first
        if person is not None:
            # A person's rows come together, so each mean is a sum over one stretch of them.
            owner = person.cast(pl.Int64).fill_null(-1).to_numpy()
            rows = np.flatnonzero(np.isin(owner, first))
            self.needed = rows[np.argsort(owner[rows], kind="stable")]
            people, self._starts = np.unique(owner[self.needed], return_index=True)
            self._people = np.searchsorted(people, first)
        self._from_the_top = np.array_equal(self.needed, np.arange(len(self.needed)))
        self._averages = person is not None and len(first) > 0

    def needed_of(self, column: pl.Series) -> NDArray[Any]:
        """A column's `needed` rows. Unless they are few, it is quicker to convert it first."""
        if len(column) > 4 * len(self.needed):
            return column.gather(self.needed).to_numpy()
        if self._from_the_top:
            return column.to_numpy()[: len(self.needed)]
        return column.to_numpy().take(self.needed)

    def spread(self, matrix: Matrix) -> Matrix:
        """A matrix on the `needed` rows as one on the block's."""
        if self._averages:
            known = ~np.isnan(matrix)
            sums = np.add.reduceat(np.where(known, matrix, 0), self._starts)
            counts = np.add.reduceat(known, self._starts, dtype=np.float64)
            with np.errstate(invalid="ignore"):
                matrix = (sums / counts)[self._people]
        if self._present.all():
            return matrix
        whole = np.full((len(self._present), matrix.shape[1]), np.nan, order="F")
        whole[self._present] = matrix
        return whole


def is_plain(stored: Stored) -> bool:
    """Whether the file holds a column as numbers, and says no more about them."""
    return stored.values.dtype in _PLAIN and not (stored.labels or stored.notices or stored.refusal)


def plain_matrix(
    columns: Sequence[pl.Series], rules: Sequence[ColumnRule | None], source: Source, rows: FileRows
) -> tuple[Matrix, NDArray[np.bool_]]:
    """The columns on a block's rows, and which of them need no closer look."""
    matrix = np.empty((len(rows.needed), len(columns)), order="F")
    sound = np.ones(len(columns), dtype=bool)
    for at, (column, rule) in enumerate(zip(columns, rules, strict=True)):
        values = rows.needed_of(column)
        if rule is not None:
            listed = (*rule.missing, *dict(rule.replace))
            sound[at] = not (rule.levels or _among(values, listed).any())
        matrix[:, at] = widened(values) if column.dtype == pl.Float32 else values
        if source.missing:
            matrix[_among(values, source.missing), at] = np.nan
    lowest = np.fmin.reduce(matrix, initial=np.nan)
    highest = np.fmax.reduce(matrix, initial=np.nan)
    sound &= ~(np.isinf(lowest) | np.isinf(highest))
    for at, ends in enumerate(zip(lowest.tolist(), highest.tolist(), strict=True)):
        if may_hold_codes(*ends) and suspected_codes(matrix[:, at]):
            sound[at] = False
    return rows.spread(matrix), sound


def _among(values: NDArray[Any], listed: tuple[str, ...]) -> NDArray[np.bool_]:
    kind = values.dtype if values.dtype.kind == "f" else np.float64
    with np.errstate(over="ignore"):
        return np.isin(values, np.array(numeric_codes(listed), dtype=kind))
