"""A scan's markers, and the model term that each one makes."""

import re
from fnmatch import translate
from keyword import iskeyword

from casecohort_cli.columns.data import StudyData
from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.errors import nearest

MARKER = "marker"
_MARKER_OR_QUOTED = re.compile(r"""`marker`|'[^']*'|"[^"]*"|`[^`]*`|(?<!\w)marker(?!\w)""")


def find_markers(reader: ColumnReader) -> list[str]:
    """The columns that `scan.markers` names, in its order, then in the file's."""
    scan = reader.spec.scan
    if scan is None or not scan.markers:
        problem = 'list the columns to scan, as in `scan: {markers: ["seq_*"]}`.'
        raise reader.variant.error(("scan",), problem)
    earlier = []
    for key, term in scan.terms.items():
        if marker_term(term, "x") == marker_term(term, "y"):
            problem = "write `marker` where each marker goes, as in `per_sd(log(marker))`."
            raise reader.variant.error(key, problem)
        if term in earlier:
            raise reader.variant.error(key, f"{term!r} is listed twice. Remove one.")
        earlier.append(term)
    names = [*reader.data.table.names, *reader.data.derive]
    found: dict[str, None] = {}
    for place, pattern in enumerate(scan.markers):
        matches = _matching(reader.data, pattern, names)
        if not matches:
            problem = f"no column of {reader.file} matches {pattern!r}. {nearest(pattern, names)}"
            raise reader.variant.error(("scan", "markers", place), problem)
        found.update(dict.fromkeys(matches))
    return list(found)


def calibration_keys(reader: ColumnReader, markers: list[str]) -> list[str]:
    """What `calibration.predictors` and `predicted` may call the scan's term."""
    assert reader.spec.scan is not None
    return [*markers, MARKER, *reader.spec.scan.term]


def marker_term(term: str, marker: str) -> str:
    """The term that `fit` would be given for this marker."""
    if term == MARKER:
        return marker
    quoted = marker if marker.isidentifier() and not iskeyword(marker) else f"`{marker}`"
    return _MARKER_OR_QUOTED.sub(lambda m: quoted if m[0].strip("`") == MARKER else m[0], term)


def _matching(data: StudyData, pattern: str, names: list[str]) -> list[str]:
    """A column's own name wins over any wildcard in it."""
    if pattern in data.derive:
        return [pattern]
    exact = data.table.find(pattern)
    if exact is not None:
        return [exact]
    return list(filter(re.compile(translate(pattern), re.IGNORECASE).match, names))
