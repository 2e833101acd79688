"""A column read by its entry in the spec's `columns`."""

import re
from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from casecohort_cli.errors import DataError, SpecError
from casecohort_cli.notices import Notice
from casecohort_cli.tables.cells.context import Context
from casecohort_cli.tables.cells.dates import any_dates, clock_times, is_listed_date
from casecohort_cli.tables.cells.levels import normal
from casecohort_cli.tables.cells.meaning import (
    as_floats,
    as_text,
    interpret,
    interpret_dates,
    trimmed,
)
from casecohort_cli.tables.cells.missing import USUAL, is_listed
from casecohort_cli.tables.cells.numbers import POINT_NUMBER, is_number
from casecohort_cli.tables.cells.order import in_order
from casecohort_cli.tables.cells.precision import as_doubles
from casecohort_cli.tables.records import Column, ColumnRule, Recoding

_LIMIT = r"^(?:<=?|≤)\s*"
Labels = Mapping[float, str]


def interpret_by_rule(
    values: pl.Series,
    labels: Labels,
    context: Context,
    as_levels: bool,
    ordered: bool,
    rule: ColumnRule,
) -> Column:
    """As `interpret`. Cells are changed first, so a replaced one is never an error."""
    as_levels = as_levels or bool(rule.levels)
    listed = _find_listed(values, labels, context, rule)
    used = [recoding for recoding in listed if recoding.count]
    values, numbers = _without_numbers(values, used, context)
    if labels and values.dtype == pl.String and any(each.becomes for each in used):
        # New text joins the other cells' labels, not their codes.
        values = values.replace(
            {repr(code).removesuffix(".0"): label for code, label in labels.items()}
        )
        labels = {}
    limits = None
    if rule.below_limit is not None:
        values, limits = _without_signs(values, context, rule.below_limit)
    column = interpret(values, labels, context, as_levels, ordered)
    if numbers and column.values.dtype != pl.Float64:
        # Among levels, a number is one more level.
        column = interpret(_with_text(values, numbers, context), labels, context, True, ordered)
    elif numbers:
        column = _with_numbers(column, numbers)
    if limits is not None:
        column = _scaled(column, limits, rule.below_limit or 0, context)
        used.append(limits)
    idle = [each.found for each in listed if each.key == "replace" and not each.count]
    notices = (*column.notices, *_idle_notices(idle, rule, context))
    column = replace(column, recodings=tuple(used), notices=notices)
    return in_order(column, rule.levels, context) if rule.levels else column


def dates_by_rule(values: pl.Series, context: Context, rule: ColumnRule) -> Column:
    """As `interpret_dates`, with the rule's `missing` and `replace`."""
    used = [each for each in _find_listed(values, {}, context, rule) if each.count]
    values, numbers = _without_numbers(values, used, context)
    if numbers:
        values = _with_text(values, numbers, context)
    return replace(interpret_dates(values, context), recodings=tuple(used))


def _find_listed(
    values: pl.Series, labels: Labels, context: Context, rule: ColumnRule
) -> list[Recoding]:
    """The rows of each value under `replace` and `missing`. No row is in two."""
    replaced = dict(rule.replace)
    usual = USUAL.intersection(replaced)
    if usual:
        raise SpecError(
            f"{context.subject}: {min(usual)!r} always means missing, so `replace` cannot change "
            "it. To fill the blanks, use `coalesce` under `derive`."
        )
    found = []
    free = pl.repeat(True, len(values), eager=True)
    for cell in dict.fromkeys([*replaced, *rule.missing]):
        rows = _rows_with(cell, values, labels, context) & free
        free &= ~rows
        found.append(
            Recoding("replace" if cell in replaced else "missing", cell, replaced.get(cell), rows)
        )
    return found


def _rows_with(cell: str, values: pl.Series, labels: Labels, context: Context) -> pl.Series:
    if values.dtype.is_numeric() or values.dtype in (pl.Boolean, pl.Null):
        return is_listed(as_floats(values), (cell,), labels)
    if values.dtype in (pl.Date, pl.Datetime):
        return is_listed_date(clock_times(values), (cell,))
    if values.dtype == pl.Duration:
        return is_listed(values.dt.total_microseconds() / 86_400e6, (cell,), labels)
    text = as_text(values, context)
    distinct = text.drop_nulls().unique()
    words = trimmed(distinct)
    same = (words == cell.strip()) | (words.str.normalize("NFC") == normal(cell))
    same |= words.str.replace_all(r"\s+", " ") == normal(cell)
    mark = context.source.decimal or context.marks.expected or "."
    pointed = words.str.replace(mark, ".", literal=True).str.replace("−", "-")
    same |= is_listed(pointed.cast(pl.Float64, strict=False), (cell,), labels)
    if re.match(r"\d{4}-\d\d-\d\d", cell):
        same |= is_listed_date(any_dates(words, context), (cell,))
    return text.is_in(distinct.filter(same).implode()).fill_null(False)


def _without_numbers(
    values: pl.Series, used: list[Recoding], context: Context
) -> tuple[pl.Series, list[Recoding]]:
    """The cells with new text in place, and the new numbers still to be put in.

    Those wait until the rest is read, since the file may write its own with a decimal comma.
    """
    numbers = [each for each in used if POINT_NUMBER.fullmatch(each.becomes or "")]
    words = []
    for each in used:
        if each.becomes and not POINT_NUMBER.fullmatch(each.becomes):
            words.append(each)
        values = values.to_frame().select(pl.when(~each.rows).then(pl.first())).to_series()
    return (_with_text(values, words, context) if words else values), numbers


def _with_text(values: pl.Series, changes: list[Recoding], context: Context) -> pl.Series:
    """A factor keeps its order, with each new level where the one it replaces was."""
    if values.dtype.is_numeric():
        text = as_doubles(values).fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    elif values.dtype in (pl.Date, pl.Datetime):
        text = clock_times(values).cast(pl.String)
    else:
        text = as_text(values, context)
    for each in changes:
        text = text.set(each.rows, each.becomes)
    if not isinstance(values.dtype, pl.Enum):
        return text
    new = {each.found: each.becomes or "" for each in changes}
    order = [name for old in values.dtype.categories for name in (new.get(old, old), old)]
    return text.cast(pl.Enum(list(dict.fromkeys([*order, *new.values()]))))


def _with_numbers(column: Column, changes: list[Recoding]) -> Column:
    numbers = column.values
    for each in changes:
        numbers = numbers.set(each.rows, float(each.becomes or ""))
    return replace(column, values=numbers)


def _without_signs(
    values: pl.Series, context: Context, factor: float
) -> tuple[pl.Series, Recoding | None]:
    """`<0.4` as `0.4`, which is then read as the column's other numbers are."""
    if values.dtype not in (pl.String, pl.Enum, pl.Categorical):
        return values, None
    text = trimmed(values.cast(pl.String))
    bare = text.str.replace(_LIMIT, "")
    rows = ((bare != text) & is_number(bare)).fill_null(False)
    if not rows.any():
        return values, None
    return bare.zip_with(rows, text), Recoding("below_limit", "<", f"{factor:g}", rows)


def _scaled(column: Column, limits: Recoding, factor: float, context: Context) -> Column:
    numbers = column.values
    if numbers.dtype != pl.Float64:
        raise DataError(
            f"{context.subject} has `below_limit`, but is read as levels. "
            "Remove that key, or give the column's other text a number with `replace`."
        )
    odd = limits.rows & ~(numbers > 0).fill_null(False)
    if odd.any():
        remedy = "A fraction of it is not below it. Give each a number with `replace`."
        raise context.error("has a limit that is missing or not above zero", numbers, odd, remedy)
    return replace(column, values=(numbers * factor).zip_with(limits.rows, numbers))


def _idle_notices(idle: list[str], rule: ColumnRule, context: Context) -> tuple[Notice, ...]:
    """A wildcard's `replace` need not apply to each of its columns."""
    if not idle or rule.pattern.casefold() != context.column.casefold():
        return ()
    shown = ", ".join(map(repr, idle))
    text = f"{context.subject} has no cell {shown} for `replace` to change. Check the spelling."
    return (Notice("nothing_to_replace", text),)
