"""Whether a stored column holds numbers, levels or dates."""

from collections.abc import Mapping

import polars as pl

from casecohort_cli.errors import DataError
from casecohort_cli.notices import Notice
from casecohort_cli.tables.cells.context import Context
from casecohort_cli.tables.cells.dates import look_like_dates, native_dates, parse_dates
from casecohort_cli.tables.cells.levels import are_flags, flags, levels, normal
from casecohort_cli.tables.cells.missing import blank_loosely, blank_numbers, blank_text
from casecohort_cli.tables.cells.numbers import is_number, parse_numbers, plain_numbers
from casecohort_cli.tables.cells.precision import as_doubles
from casecohort_cli.tables.records import Column

# Past this many distinct values, text that is nearly numeric is a measurement, not a set of bands.
_MOST_BANDS = 12
_NEARLY_NUMBER = (
    r"^[<>≤≥=~$€£('] ?=? ?-?[0-9][0-9.,]*\)?$"
    r"|^-?[0-9][0-9.,]*(?: ?[%$€£*]| [^0-9]{1,8}|[^0-9]{2,8})$"
)
_SPREADSHEET_ERROR = r"^#(?:[A-Z/0]+[!?]|UNCALCULATED|#+)$"
_PADDING = "^[\\s\ufeff\u200b]+|[\\s\ufeff\u200b]+$"
_DECLARE = "If the column holds levels, list it under `model.categorical`."


def interpret(
    values: pl.Series, labels: Mapping[float, str], context: Context, as_levels: bool, ordered: bool
) -> Column:
    """`ordered` says whether an Enum's order of levels is the file's own."""
    dtype = values.dtype
    if dtype.is_numeric() or dtype in (pl.Boolean, pl.Null):
        return _numbers(as_floats(values), labels, context)
    if dtype in (pl.Date, pl.Datetime):
        return native_dates(values, context)
    if dtype == pl.Duration:
        return _numbers(values.dt.total_microseconds() / 86_400e6, labels, context)
    if isinstance(dtype, pl.Enum) and not ordered:
        return _from_text(values, labels, context, as_levels)
    text = as_text(values, context)
    if isinstance(dtype, pl.Enum):
        return _from_factor(text, dtype.categories.to_list(), context, as_levels)
    numbers = plain_numbers(text, context)
    if numbers is not None:
        return _numbers(numbers, labels, context)
    return _from_text(text, labels, context, as_levels)


def interpret_dates(values: pl.Series, context: Context) -> Column:
    """A column that must hold dates, whether it is stored as such, as text or as numbers."""
    if values.dtype in (pl.Date, pl.Datetime):
        return native_dates(values, context)
    if values.dtype.is_numeric():
        values = blank_numbers(values.cast(pl.Float64), context.source.missing, {})
    text = as_text(values, context).str.replace(r"^([0-9]+)\.0$", "$1")
    return parse_dates(blank_loosely(blank_text(trimmed(text), context.source.missing)), context)


def as_floats(values: pl.Series) -> pl.Series:
    """A short float stays short, since a listed code must be rounded as its cells were."""
    return values if values.dtype.is_float() else values.cast(pl.Float64)


def as_text(values: pl.Series, context: Context) -> pl.Series:
    """The cells as text. Lists and other objects are refused."""
    if not values.dtype.is_nested() and values.dtype not in (pl.Object, pl.Time):
        try:
            return values.cast(pl.String)
        except pl.exceptions.PolarsError:
            pass
    kind = values.dtype.base_type()
    raise DataError(f"{context.subject} holds {kind} values. Store numbers, text or dates in it.")


def trimmed(text: pl.Series) -> pl.Series:
    """After a space, as in `1, "male"`, polars leaves the quotes on."""
    text = text.str.replace_all(_PADDING, "")
    if text.str.starts_with("'").any():  # what keeps a spreadsheet from running a cell
        text = text.str.replace("^'('*[=+@-])", "${1}")
    if text.str.starts_with('"').any():
        return text.str.replace('^"([^"]*)"$', "$1").str.strip_chars()
    return text


def _numbers(
    numbers: pl.Series,
    labels: Mapping[float, str],
    context: Context,
    notices: tuple[Notice, ...] = (),
) -> Column:
    numbers = blank_numbers(numbers, context.source.missing, labels)
    return Column(context.column, as_doubles(numbers), labels, notices)


def _from_text(
    text: pl.Series, labels: Mapping[float, str], context: Context, as_levels: bool
) -> Column:
    """The kind is decided on the distinct cells, which are few in a column of levels."""
    cells = text.dtype.categories if isinstance(text.dtype, pl.Enum) else text.unique().drop_nulls()
    words = _words(cells, context)
    strict = blank_loosely(words).drop_nulls()
    numeric = is_number(strict)
    if numeric.all() and (len(strict) or words.is_null().all()):
        numbers, notices = parse_numbers(blank_loosely(_words(text, context)), context)
        return _numbers(numbers, labels, context, notices)
    if not as_levels and len(strict) and look_like_dates(strict, context.source.date_format):
        return interpret_dates(text, context)
    _reject(
        text,
        cells,
        words.str.contains(_SPREADSHEET_ERROR),
        context,
        "has a spreadsheet error",
        "Mend or recalculate the formulas and save the file, or list the value under `missing`.",
    )
    spelling = _spelling(cells, words)
    if are_flags(spelling.values(), as_levels):
        return flags(text, spelling, context)
    if not as_levels:
        _check_not_numbers(text, cells, words, context)
    return levels(text, _one_spelling_a_number(spelling), None, context)


def _from_factor(text: pl.Series, order: list[str], context: Context, as_levels: bool) -> Column:
    """R made a factor of any column with a stray word in it, so many numbers are not levels."""
    cells = text.dtype.categories if isinstance(text.dtype, pl.Enum) else text.unique().drop_nulls()
    words = _words(cells, context)
    known = words.drop_nulls()
    if not as_levels and len(known) > _MOST_BANDS:
        numeric = is_number(known)
        codes = numeric.all() and not known.str.contains("[.,]").any()
        if (2 * numeric.sum() > len(known) and not codes) or look_like_dates(known, None):
            return _from_text(text, {}, context, as_levels)
    if known.is_empty():
        return _from_text(text, {}, context, as_levels)
    return levels(text, _spelling(cells, words), order, context)


def _words(text: pl.Series, context: Context) -> pl.Series:
    return blank_text(trimmed(text.cast(pl.String)), context.source.missing)


def _spelling(cells: pl.Series, words: pl.Series) -> dict[str, str]:
    pairs = zip(cells.to_list(), words.to_list(), strict=True)
    return {cell: normal(word) for cell, word in pairs if word is not None and normal(word)}


def _one_spelling_a_number(spelling: dict[str, str]) -> dict[str, str]:
    """Among levels, 1.0 is 1."""
    return {
        cell: word[:-2] if word.endswith(".0") and word[:-2].lstrip("-").isdigit() else word
        for cell, word in spelling.items()
    }


def _check_not_numbers(
    text: pl.Series, cells: pl.Series, words: pl.Series, context: Context
) -> None:
    numeric = is_number(words)
    others = ~is_number(blank_loosely(words))
    if numeric.any():
        remedy = _remedy_for_text(text, cells.filter(others), context)
        # One number among words, none of them a limit of detection, is the odd one out.
        if numeric.sum() == 1 < others.sum() and not words.str.contains("^[<>≤≥]").any():
            _reject(text, cells, numeric, context, "holds text, but has a number", remedy)
        _reject(text, cells, others, context, "holds numbers, but has text", remedy)
    nearly = words.str.contains(_NEARLY_NUMBER)
    if words.count() > _MOST_BANDS and 2 * nearly.sum() > words.count():
        remedy = f"Keep only the number in each cell. {_DECLARE}"
        _reject(text, cells, nearly, context, "has numbers with a unit or a symbol", remedy)


def _remedy_for_text(text: pl.Series, strays: pl.Series, context: Context) -> str:
    """The line to write, which names no cell: a stored message may not."""
    if len(strays) and strays.cast(pl.String).str.contains(r"^\s*[<≤]=?\s*[-.,0-9]").all():
        rule = "below_limit: 0.5}}`, which takes half of each cell's limit"
    else:
        rule = 'replace: {"<LOD": 0.15}}}`, with your text and number'
    remedy = (
        "Correct the cells, or list the value under `missing`. A value below a limit of detection "
        f"is not missing: put a number in its place, as with `columns: {{{context.key}: {{{rule}. "
        f"{_DECLARE}"
    )
    if text.is_in(strays.implode()).arg_true().to_list() == [0]:
        return f"If that row is a second header, of labels or units, remove it. {remedy}"
    return remedy


def _reject(
    text: pl.Series, cells: pl.Series, bad: pl.Series, context: Context, problem: str, remedy: str
) -> None:
    if bad.any():
        raise context.error(problem, text, text.is_in(cells.filter(bad).implode()), remedy)
