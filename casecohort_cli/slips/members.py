"""Who was drawn, as far as can be told before the design is checked."""

from contextlib import suppress

import numpy as np

from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.engine.arrays import Bools
from casecohort_cli.errors import CaseCohortError


def drawing_column(reader: ColumnReader) -> str | None:
    """The column or condition that marks those drawn, if the spec has one."""
    sampling = reader.spec.sampling
    if sampling is None:
        return None
    return sampling.subcohort.column if sampling.subcohort else sampling.controls


def marked_as_drawn(reader: ColumnReader) -> Bools | None:
    """None if nothing marks them, or if the marks have a fault, which the design will report."""
    sampling = reader.spec.sampling
    column = drawing_column(reader)
    if sampling is None or column is None:
        return None
    try:
        if sampling.subcohort and sampling.subcohort.member:
            return reader.among(("sampling",), reader.data.get(column), sampling.subcohort.member)
        return reader.flags(("sampling",), column, rows=False)
    except CaseCohortError:
        return None


def marked_as_certain(reader: ColumnReader) -> Bools:
    """Those of `sampling.certain`, who are measured whatever the draw gave."""
    sampling = reader.spec.sampling
    if sampling and sampling.certain:
        with suppress(CaseCohortError):  # the design will report it
            return reader.flags(("sampling", "certain"), sampling.certain, rows=False)
    return np.zeros(reader.data.rows, dtype=bool)


def share(marked: Bools, among: Bools) -> float:
    """Of the rows `among`, or 0 if there are none."""
    return int(np.count_nonzero(marked & among)) / max(int(np.count_nonzero(among)), 1)
