"""Text in CSV cells. A spreadsheet runs what starts like a formula, unless a `'` comes first."""

import polars as pl

_FORMULA = r"'*[=+\-@\t\r]"
_NUMBER = r"^[+-]?[0-9]+(\.[0-9]*)?([eE][+-]?[0-9]+)?$"


def guarded(frame: pl.DataFrame) -> pl.DataFrame:
    """With a `'` before any text, or column name, that a spreadsheet would run."""
    frame = frame.with_columns(pl.col(pl.Enum, pl.Categorical).cast(pl.String))
    names = pl.DataFrame({"name": frame.columns}).select(_guard(pl.col("name"))).to_series()
    frame = frame.with_columns(_guard(pl.col(pl.String)))
    return frame.rename(dict(zip(frame.columns, names, strict=True)))


def unguarded(frame: pl.DataFrame) -> pl.DataFrame:
    """The text cells as they were before `guarded`."""
    return frame.with_columns(pl.col(pl.String).str.replace(f"^'({_FORMULA})", "${1}"))


def _guard(text: pl.Expr) -> pl.Expr:
    safe = text.str.contains(_NUMBER)
    return pl.when(safe).then(text).otherwise(text.str.replace(f"^({_FORMULA})", "'${1}"))
