"""A column read leniently, with its marks and its codes for missing set aside."""

import re
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import polars as pl

from casecohort_cli.columns.variables import Domain, Variable, from_series
from casecohort_cli.errors import CaseCohortError
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.tables import Table

_EPOCH = date(1970, 1, 1)
_NUMBER = re.compile(r"-?\d*[.,]?\d+([eE][-+]?\d+)?")
_NO_ANSWER = re.compile(
    r"refus|do(n.?t| not) know|missing|prefer not|no answer|not (asked|answered|applicable)", re.I
)
_NINES = (-9999, -999, -99, -9, 999, 9999, 99999, -2147483648)


@dataclass(frozen=True)
class LenientColumn:
    """Its `codes` for missing are blank in `variable`, and the rows of its `marks` are infinite."""

    variable: Variable
    codes: tuple[str, ...] = ()
    marks: tuple[str, ...] = ()  # text among numbers, such as <LOD


def read_leniently(table: Table, name: str) -> LenientColumn:
    """It still raises for a column that cannot be read even as levels."""
    marks: tuple[str, ...] = ()
    try:
        column = table.column(name)
        variable = from_series(column.values, column.labels)
    except CaseCohortError:
        text = from_series(table.column(name, as_levels=True).values, {})
        variable, marks = _numbers_and_marks(text)
    packed = _packed_dates(variable)
    if packed is not None:
        return packed
    codes = _missing_codes(variable)
    written = tuple(iso_date(code) if variable.domain.date else f"{code:.15g}" for code in codes)
    values = np.where(np.isin(variable.values, codes), np.nan, variable.values)
    return LenientColumn(replace(variable, values=values), written, marks)


def iso_date(days: float) -> str:
    """From days since 1970."""
    return (_EPOCH + timedelta(days=days)).isoformat()


def _packed_dates(numbers: Variable) -> LenientColumn | None:
    """Numbers like 20010131, of which one or two, such as 99991231 or 0, may stand for none."""
    values = np.where(np.isinf(numbers.values), np.nan, numbers.values)
    plausible = (
        (values > 19000101) & (values < (date.today().year + 20) * 10_000) & (values % 1 == 0)
    )
    codes = numbers.levels(~plausible)
    if not plausible.any() or len(codes) > 2 or numbers.domain.date:
        return None
    digits = pl.Series(np.where(plausible, values, np.nan), nan_to_null=True).cast(pl.Int64)
    dates = digits.cast(pl.String).str.to_datetime("%Y%m%d", time_unit="us", strict=False)
    if dates.count() < digits.count():
        return None
    return LenientColumn(from_series(dates, {}), tuple(f"{code:.15g}" for code in codes))


def _numbers_and_marks(text: Variable) -> tuple[Variable, tuple[str, ...]]:
    """Of a column that has both, read as levels."""
    labels = text.domain.labels
    numbers = {
        code: float(cell.replace(",", "."))
        for code, cell in labels.items()
        if _NUMBER.fullmatch(cell)
    }
    if len(numbers) < 0.2 * len(labels):
        return text, ()
    distinct, place = np.unique(text.values, return_inverse=True)
    values = [code if np.isnan(code) else numbers.get(code, np.inf) for code in distinct.tolist()]
    marks = tuple(cell for code, cell in labels.items() if code not in numbers)
    return Variable(np.array(values)[place], Domain()), marks


def _missing_codes(variable: Variable) -> list[float]:
    """Values that a label, or their distance from all the others, shows to stand for none."""
    domain = variable.domain
    if not domain.numeric:
        return []
    levels = variable.levels()
    if domain.date:
        ancient = (date(1900, 1, 2) - _EPOCH).days
        far_off = (date.today() - _EPOCH).days + 20 * 365
        odd = [day for day in levels if not ancient < day < far_off]
        return odd if len(odd) <= 2 else []
    labelled = [code for code in levels if _NO_ANSWER.search(domain.labels.get(code, ""))]
    others = [value for value in levels if value not in _NINES and value not in labelled]
    if not others:
        return labelled
    spread = max(others) - min(others)
    far = [
        code
        for code in _NINES
        if code in levels and code not in labelled
        if code < 0 <= min(others) or not min(others) - 2 * spread < code < max(others) + 2 * spread
    ]
    return [*labelled, *map(float, far)]
