"""A scan's markers, and the model term that each one makes."""

import re
from fnmatch import translate
from keyword import iskeyword

from casecohort_cli.columns.reader import Columns
from casecohort_cli.errors import nearest

MARKER = "marker"
_MARKER_OR_QUOTED = re.compile(r"""`marker`|'[^']*'|"[^"]*"|`[^`]*`|(?<!\w)marker(?!\w)""")


def find_markers(columns: Columns) -> list[str]:
    """The columns that `scan.markers` names, in its order, then in the file's."""
    scan, table, found = columns.study.scan, columns.table, dict[str, None]()
    if scan is None or not scan.markers:
        problem = 'list the columns to scan, as in `scan: {markers: ["seq_*"]}`.'
        raise columns.variant.error(("scan",), problem)
    if marker_term(scan.term, "x") == marker_term(scan.term, "y"):
        problem = "write `marker` where each marker goes, as in `per_sd(log(marker))`."
        raise columns.variant.error(("scan", "term"), problem)
    names = [*table.names, *columns.derive]
    for place, pattern in enumerate(scan.markers):
        if columns.is_column(pattern):
            matches = [pattern if pattern in columns.derive else table.find(pattern) or pattern]
        else:
            matches = list(filter(re.compile(translate(pattern), re.IGNORECASE).match, names))
        if not matches:
            problem = f"no column of {table.name} matches {pattern!r}. {nearest(pattern, names)}"
            raise columns.variant.error(("scan", "markers", place), problem)
        found.update(dict.fromkeys(matches))
    return list(found)


def marker_term(term: str, marker: str) -> str:
    """The term that `fit` would be given for this marker."""
    if term == MARKER:
        return marker
    quoted = marker if marker.isidentifier() and not iskeyword(marker) else f"`{marker}`"
    return _MARKER_OR_QUOTED.sub(lambda m: quoted if m[0].strip("`") == MARKER else m[0], term)
