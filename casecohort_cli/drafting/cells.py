"""The `columns` section of a first spec: codes for missing, and a laboratory's marks."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from casecohort_cli.columns.scope import PLACEHOLDER
from casecohort_cli.drafting.lines import guess, listing, mapping, quoted
from casecohort_cli.drafting.survey import SeenColumn

_WITH_ITS_LIMIT = re.compile(r"(<=?|≤)\s*[\d.,]+")
_BELOW = re.compile(
    r"<\s*l?lo[dq]|below.*|bl?[dq]l?|blo[dq]|undetect.*|not detect.*", re.IGNORECASE
)
_NO_RESULT = re.compile(
    r"qns|insufficient.*|no (sample|result|data)|not (done|measured|analy[sz]ed)|missing|fail.*"
    r"|ha?emoly[sz].*|clotted|error|-+|\?",
    re.IGNORECASE,
)
_MOST_MARKS = 8


def column_lines(columns: Sequence[SeenColumn]) -> Iterator[str]:
    """Every use of these entries is counted in the output, so none acts in silence."""
    lines = list(filter(None, map(_entry, columns)))
    if lines:
        yield "columns:"
        yield from lines
    else:
        yield "# columns:\n#   COLUMN: {missing: [CODES], label: TEXT, levels: [IN, ORDER]}"
    for column in filter(_has_negative_codes, columns):
        codes = [f"{code:g}" for code in column.variable.levels() if code < 0]
        yield f"#   {quoted(column.name)}: {{missing: {listing(codes)}}}  # if these are codes"


def _entry(column: SeenColumn) -> str | None:
    missing = [*column.codes, *filter(_NO_RESULT.fullmatch, column.marks)]
    limits = list(filter(_WITH_ITS_LIMIT.fullmatch, column.marks))
    others = [mark for mark in column.marks if mark not in missing and mark not in limits]
    if len(others) > _MOST_MARKS:  # codes or ids, and no measurement
        return None
    keys = {}
    reasons = []
    if missing:
        keys["missing"] = listing(missing)
        reasons.append("these stand for no value")
    if limits:
        keys["below_limit"] = "0.5"
        reasons.append(f"half the limit for a result such as {limits[0]}")
    if others:
        values = {mark: _stand_in(column, mark) for mark in others}
        keys["replace"] = mapping(values)
        if set(values.values()) != {PLACEHOLDER}:
            reasons.append("half the smallest result; use the assay's own limit if you know it")
        if PLACEHOLDER in values.values():
            reasons.append("give each mark a number, or list it under `missing`")
    return guess(f"  {quoted(column.name)}", mapping(keys), "; ".join(reasons)) if keys else None


def _stand_in(column: SeenColumn, mark: str) -> str:
    """Half of the smallest result is below it only on a scale that starts at zero."""
    results = column.values[np.isfinite(column.values)]
    if _BELOW.fullmatch(mark) and len(results) and results.min() > 0:
        return f"{results.min() / 2:.3g}"
    return PLACEHOLDER


def _has_negative_codes(column: SeenColumn) -> bool:
    if column.kind != "number" or column.codes or column.marks:
        return False
    negative = column.values[column.values < 0]
    few = 0 < len(negative) < 0.2 * np.count_nonzero(column.known)
    return bool(few and len(np.unique(negative)) <= 3 and not (negative % 1).any())
