"""A polars or pandas frame given from Python."""

import hashlib
import sys
from collections.abc import Sequence
from datetime import date, datetime
from typing import Any

import polars as pl

from casecohort_cli.errors import SpecError
from casecohort_cli.tables.readers.base import Reader, Stored

NAME = "the data frame"


class Frame(Reader):
    """A pandas column is converted only when it is read."""

    def __init__(self, frame: Any) -> None:
        pandas = sys.modules.get("pandas")
        if isinstance(frame, pl.DataFrame):
            self._columns = frame.get_columns()
            self.header = frame.columns
        elif pandas and isinstance(frame, pandas.DataFrame):
            levels = [name for name in frame.index.names if name and name not in frame.columns]
            frame = frame.reset_index(levels) if levels else frame.copy(deep=False)
            self._columns = [column for _, column in frame.items()]
            self.header = list(map(str, frame.columns))
        else:
            remedy = "Call `.collect()`." if isinstance(frame, pl.LazyFrame) else "Convert it."
            kind = type(frame).__name__
            raise SpecError(f"The data must be a polars or pandas DataFrame, not {kind}. {remedy}")
        self.height = len(frame)

    def read(self, indices: Sequence[int]) -> list[Stored]:
        columns = (self._columns[index] for index in indices)
        return [Stored(c if isinstance(c, pl.Series) else _from_pandas(c)) for c in columns]

    def sha256(self) -> str:
        digest = hashlib.sha256()
        for index, name in enumerate(self.header):
            values = self.verbatim(index).alias("values")
            digest.update(f"{name!r} {values.dtype}\n".encode())
            if values.dtype.is_temporal():
                values = values.to_physical()
            if values.dtype in (pl.Float64, pl.Int64):
                digest.update(values.to_numpy().tobytes())
            # Lists and objects cannot be used, and have no stable text.
            elif not values.dtype.is_nested() and values.dtype not in (pl.Object, pl.Binary):
                digest.update(values.to_frame().write_csv().encode())
        return digest.hexdigest()


def _from_pandas(column: Any) -> pl.Series:
    """polars' own conversion needs pyarrow for anything but plain numbers."""
    kind = column.dtype.kind
    if column.dtype.name == "category":
        return _from_categorical(column)
    if kind == "M" and getattr(column.dtype, "tz", None):
        column = column.dt.tz_localize(None)
    if kind in "Mm":
        unit = "datetime64[us]" if kind == "M" else "timedelta64[us]"
        return pl.Series(column.astype(unit).to_numpy())
    if kind in "iub":
        values = pl.Series(column.to_numpy(dtype="uint64" if kind == "u" else "int64", na_value=0))
        return values.set(pl.Series(column.isna().to_numpy()), None)
    if kind == "f":
        # Single precision must stay known, to be read as it was typed.
        width = "float32" if column.dtype.itemsize == 4 else "float64"
        return pl.Series(column.to_numpy(dtype=width, na_value=float("nan")))
    pairs = zip(column.tolist(), column.isna().tolist(), strict=True)
    cells = [None if blank else cell for cell, blank in pairs]
    if {type(cell) for cell in cells if cell is not None} in ({float}, {float, int}):
        return pl.Series(cells, dtype=pl.Float64)
    return pl.Series([None if cell is None else _text(cell) for cell in cells], dtype=pl.String)


def _from_categorical(column: Any) -> pl.Series:
    levels = [_text(level) for level in column.cat.categories.tolist()]
    codes = pl.Series(column.cat.codes.to_numpy()).cast(pl.UInt32, strict=False)
    return pl.Series(levels, dtype=pl.Enum(list(dict.fromkeys(levels)))).gather(codes)


def _text(cell: object) -> str:
    if isinstance(cell, datetime):
        return cell.replace(tzinfo=None).isoformat()
    if isinstance(cell, date):
        return cell.isoformat()
    return cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)
