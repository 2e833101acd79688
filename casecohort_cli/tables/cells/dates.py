"""Dates, native or written as text."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import datetime

import polars as pl

from casecohort_cli.errors import SpecError
from casecohort_cli.notices import Notice
from casecohort_cli.tables.cells.context import Context
from casecohort_cli.tables.records import Column

_MOMENT = pl.Datetime("us")
_FIRST_YEAR = 1800
_LAST_YEAR = 2200
_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    name[:length]: str(number)
    for number, name in enumerate(_MONTHS.split(), 1)
    for length in (3, 4, None)
}

_Y = "(?<y>[0-9]{4})"
_M = "(?<m>[0-9]{1,2})"
_D = "(?<d>[0-9]{1,2})"
_NAMED = f"(?<m>{'|'.join(_MONTH_NUMBERS)})"
_TIME = (
    r"(?:(?:t|:|,? +)(?<h>[0-9]{1,2}):(?<i>[0-9]{2})(?::(?<s>[0-9]{2}(?:\.[0-9]+)?))?"
    r" ?(?<p>am|pm)? ?(?:z|utc|gmt|[-+][0-9]{2}(?::?[0-9]{2})?)?)?"
)
_FORMS = {
    "year first": f"{_Y}[-/.]{_M}[-/.]{_D}",
    "packed": f"{_Y}(?<m>[0-9]{{2}})(?<d>[0-9]{{2}})",
    "day and name": f"(?:[a-z]+day, )?{_D}(?:st|nd|rd|th)?[-/. ]*{_NAMED}[-/., ]*{_Y}",
    "name and day": f"(?:[a-z]+day, )?{_NAMED}[-/. ]*{_D}(?:st|nd|rd|th)?[-/., ]+{_Y}",
    "day first": f"{_D}[-/.] ?{_M}[-/.] ?{_Y}",
    "month first": f"{_M}[-/.] ?{_D}[-/.] ?{_Y}",
}
_SHORT_YEAR = f"^[0-9]{{1,2}}(?:[-/.][0-9]{{1,2}}[-/.]|[-/. ]?{_NAMED}[-/. ]?)[0-9]{{2}}{_TIME}$"
_ANY_FORM = re.sub(
    r"\(\?<\w>",
    "(?:",
    "|".join([_SHORT_YEAR, *(f"^{form}{_TIME}$" for n, form in _FORMS.items() if n != "packed")]),
)
_LIST_IT = "Correct them, or list them under `missing`."


def look_like_dates(distinct: pl.Series, date_format: str | None) -> bool:
    """Most do. The others are then errors rather than levels."""
    some = distinct.sort().gather_every(len(distinct) // 200 + 1)
    if not some.str.contains("[0-9]").any():
        return False
    alike = some.str.to_lowercase().str.contains(_ANY_FORM)
    if date_format:
        alike |= _by_format(some, date_format).is_not_null()
    return 2 * alike.sum() >= len(some)


def clock_times(values: pl.Series) -> pl.Series:
    """A time zone is dropped and the clock time kept, so that midnight stays on its date."""
    if isinstance(values.dtype, pl.Datetime) and values.dtype.time_zone:
        values = values.dt.replace_time_zone(None)
    return values.cast(_MOMENT, strict=False)


def is_listed_date(moments: pl.Series, listed: tuple[str, ...]) -> pl.Series:
    """Which of these are among the ISO dates in `listed`."""
    wanted = []
    for text in listed:
        with suppress(ValueError):
            wanted.append(datetime.fromisoformat(text).replace(tzinfo=None))
    return moments.is_in(pl.Series(wanted, dtype=_MOMENT).implode()).fill_null(False)


def any_dates(distinct: pl.Series, context: Context) -> pl.Series:
    """Each text as a date if it is one, before the column as a whole is judged."""
    if context.source.date_format:
        by_format = _by_format(distinct, context.source.date_format)
        if not by_format.is_null().all():
            return by_format
    lower = distinct.str.to_lowercase()
    return min((_read(lower, form) for form in _FORMS.values()), key=pl.Series.null_count)


def native_dates(values: pl.Series, context: Context) -> Column:
    """Dates that the file stores as such, less those listed as missing."""
    moments = clock_times(values)
    if context.source.missing:
        moments = moments.set(is_listed_date(moments, context.source.missing), None)
    odd = ~moments.is_between(datetime(_FIRST_YEAR, 1, 1), datetime(_LAST_YEAR, 12, 31))
    if odd.any():
        problem = f"has a date outside the years {_FIRST_YEAR} to {_LAST_YEAR}"
        # polars cannot print a year beyond about 260,000.
        shown = moments.to_physical().clip(-(2**62), 2**62).cast(_MOMENT)
        raise context.error(problem, shown, odd, _LIST_IT)
    return Column(context.column, moments)


def parse_dates(text: pl.Series, context: Context) -> Column:
    """One form must fit the whole column: a mixture is how swapped days and months show."""
    distinct = text.drop_nulls().unique()
    given = context.source.date_format
    parsed = _by_format(distinct, given) if given else None
    stated = parsed is not None and not parsed.is_null().all()
    if parsed is None or not stated:
        parsed = _by_form(distinct, text, context)
    moments = text.replace_strict(distinct, parsed, default=None, return_dtype=_MOMENT)
    unread = moments.is_null() & text.is_not_null()
    if unread.any():
        raise _explain(text, unread, context)
    column = native_dates(moments, context)
    if stated and "%y" in (given or ""):
        years = column.values.dt.year()
        span = f"{years.min()!r} to {years.max()!r}"
        notice = Notice(
            "two_digit_years", f"{context.subject} has two-digit years, read as {span}."
        )
        return replace(column, notices=(notice,))
    return column


def _explain(text: pl.Series, unread: pl.Series, context: Context) -> Exception:
    given = context.source.date_format
    if given:
        problem = f"does not fit `date_format` ({given})"
        return context.error(problem, text, unread, f"{_LIST_IT} Or change `date_format`.")
    if text.filter(unread).str.to_lowercase().str.contains(_SHORT_YEAR).all():
        remedy = 'Write four digits, or set `date_format`, such as "%d/%m/%y", for 1970 to 2069.'
        return context.error("has a two-digit year", text, unread, remedy)
    if unread.sum() == text.count():
        remedy = 'Use numbers or dates such as 2001-01-31, or set `date_format`, as to "%d/%m/%Y".'
        return context.error("is not a date", text, unread, remedy)
    return context.error("is not a date in the form of the others", text, unread, _LIST_IT)


def check_date_format(date_format: str) -> None:
    """It must carry a year, a month and a day."""
    example = pl.Series([datetime(2001, 2, 3)]).dt.replace_time_zone("UTC")
    with suppress(pl.exceptions.PolarsError, ValueError):
        if _by_format(example.dt.strftime(date_format), date_format)[0] == datetime(2001, 2, 3):
            return
    raise SpecError(
        f'`date_format` is {date_format!r}. Give the day, month and year, like "%d/%m/%Y".'
    )


def _by_format(distinct: pl.Series, date_format: str) -> pl.Series:
    parsed = distinct.str.to_datetime(date_format, time_unit="us", strict=False)
    return parsed.dt.replace_time_zone(None)


def _by_form(distinct: pl.Series, text: pl.Series, context: Context) -> pl.Series:
    """The reading that fits the most rows."""
    lower = distinct.str.to_lowercase()
    read = {}
    for name, form in _FORMS.items():
        # A stated format that fits nothing is not overruled by a guess at the order.
        if context.source.date_format and name in ("day first", "month first"):
            continue
        read[name] = _read(lower, form)
        if not read[name].has_nulls() and name != "day first":
            break
    best = min(
        read, key=lambda name: text.is_in(distinct.filter(read[name].is_null()).implode()).sum()
    )
    if best == "day first" and not read[best].has_nulls() and not read["month first"].has_nulls():
        differs = text.is_in(distinct.filter(read[best] != read["month first"]).implode())
        if differs.any():
            mark = re.sub("[0-9]", "", distinct[0])[0]
            day, month = (mark.join(parts) for parts in (("%d", "%m", "%Y"), ("%m", "%d", "%Y")))
            remedy = f'Set `date_format` for this file, to "{day}" or to "{month}".'
            raise context.error("could be day-first or month-first", text, differs, remedy)
    return read[best]


def _read(lower: pl.Series, form: str) -> pl.Series:
    parts = lower.str.extract_groups(f"^{form}{_TIME}$").struct.unnest()
    written = pl.concat_str("y", pl.col("m").replace(_MONTH_NUMBERS), "d", separator="-")
    hour, minute, second = (pl.col(part).cast(pl.Float64).fill_null(0) for part in "his")
    valid = (hour <= 24) & (minute < 60) & (second < 61)
    hour = (
        pl.when(pl.col("p").is_null()).then(hour).otherwise(hour % 12 + 12 * (pl.col("p") == "pm"))
    )
    clock = pl.duration(
        microseconds=(((hour * 60 + minute) * 60 + second) * 1e6).round().cast(pl.Int64)
    )
    day = written.str.to_datetime("%Y-%m-%d", time_unit="us", strict=False)
    return parts.select(pl.when(valid).then(day + clock)).to_series()
