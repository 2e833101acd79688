"""Numbers written as text, with a decimal point or a decimal comma."""

import re
from collections.abc import Iterable

import polars as pl

from casecohort_cli.notices import Notice
from casecohort_cli.tables.cells.context import Context

POINT_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_OTHER = {".": ",", ",": "."}
_SPACERS = " \u00a0\u202f\u2009'’"


def _pattern(mark: str) -> str:
    """Thousands come in threes, or in twos before the last three as in India."""
    group = f"[{_OTHER[mark]}{_SPACERS}]"
    grouped = f"[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+"
    if mark == ".":
        grouped += "|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"
    digits = f"(?:[0-9]+|{grouped})(?:[{mark}][0-9]*)?|[{mark}][0-9]+"
    return f"^[-+−–]?(?:(?:{digits})(?:[eE][-+−]?[0-9]+)?|(?i:inf|infinity))$"


_PATTERNS = {mark: _pattern(mark) for mark in _OTHER}


def marks_shown(cells: Iterable[str]) -> frozenset[str]:
    """The marks that some cell can only be using for decimals, as in 1,5 but not 1,500."""
    fits = {mark: re.compile(pattern).match for mark, pattern in _PATTERNS.items()}
    distinct = set(cells)
    return frozenset(
        mark
        for mark, other in _OTHER.items()
        if any(mark in cell and fits[mark](cell) and not fits[other](cell) for cell in distinct)
    )


def is_number(text: pl.Series) -> pl.Series:
    """Which cells are numbers under either decimal mark."""
    return text.str.contains(_PATTERNS["."]) | text.str.contains(_PATTERNS[","])


def numbers_as_text(numbers: pl.Series, comma: bool) -> pl.Series:
    """Typed numbers, written to stand beside text cells and be read back exactly."""
    # A fourth decimal keeps the number 1.234 from being taken for a thousand.
    written = numbers.cast(pl.String).str.strip_suffix(".0").str.replace(r"\.\d{3}$", "${0}0")
    return written.str.replace(".", ",", literal=True) if comma else written


def plain_numbers(text: pl.Series, context: Context) -> pl.Series | None:
    """A short cut for a column with nothing in it but numbers in the expected form."""
    mark = context.source.decimal or context.marks.expected
    if mark != "." and text.str.contains(".", literal=True).any():
        return None
    if mark == ",":
        text = text.str.replace(",", ".", literal=True)
    for part in (text.head(16), text):
        numbers = part.cast(pl.Float64, strict=False)
        if numbers.null_count() > part.null_count():
            return None
    return numbers


def parse_numbers(text: pl.Series, context: Context) -> tuple[pl.Series, tuple[Notice, ...]]:
    """Numbers and notices, from text in which every cell is a number under one mark or other."""
    read = {mark: _parse(text, mark) for mark in _OTHER}
    unfit = {mark: read[mark].is_null() & text.is_not_null() for mark in _OTHER}
    given = context.source.decimal
    fitting = [mark for mark in (given or _OTHER) if not unfit[mark].any()]
    if not fitting:
        mark = given or min(unfit, key=lambda mark: unfit[mark].sum())
        problem = f"has {mark!r} as its decimal mark, but not"
        remedy = "Write every number the same way" + (", or change `decimal`." if given else ".")
        raise context.error(problem, text, unfit[mark], remedy)
    if len(fitting) == 1 or read["."].equals(read[","]):
        return read[fitting[0]], ()
    differs = read["."] != read[","]
    mark = _settle(text, differs, context)
    row = differs.arg_true()[0]
    if mark in text[row]:
        return read[mark], ()
    notice = Notice.about_rows(
        "thousands_separators",
        f"{context.subject} has thousands separators",
        f"{text[row]} was read as {read[mark][row]:.0f}",
        "If that is wrong, set `decimal`.",
    )
    return read[mark], (notice,)


def _parse(text: pl.Series, mark: str) -> pl.Series:
    changes = {**dict.fromkeys(_OTHER[mark] + _SPACERS, ""), mark: ".", "−": "-", "–": "-"}
    numbers = text.str.replace_many(changes).cast(pl.Float64, strict=False)
    return numbers.set(~text.str.contains(_PATTERNS[mark]), None)


def _settle(text: pl.Series, differs: pl.Series, context: Context) -> str:
    points, commas = (text.str.contains(mark, literal=True).any() for mark in ".,")
    mark = context.marks.settle(points, commas, bare=not differs.all())
    if mark:
        return mark
    remedy = 'Set `decimal` for this file, to "." or to ",".'
    raise context.error("could hold decimals or thousands", text, differs, remedy)
