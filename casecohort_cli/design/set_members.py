"""Reading `sampling.sets`: who is in each matched set, and who is its case."""

from pathlib import Path

import numpy as np

from casecohort_cli.columns.data import StudyData
from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.design.control_frame import DrawEndpoint
from casecohort_cli.engine.arrays import Bools, Floats, Ints
from casecohort_cli.engine.conditional import MatchedSets
from casecohort_cli.engine.risksets import SAME_TIME
from casecohort_cli.errors import DataError
from casecohort_cli.quick_dataclass import dataclass

SET_COLUMN = "set"
CASE_COLUMN = "case"

_KEY = ("sampling", "sets")
_OTHER_ENDPOINT = "If the sets were drawn for another endpoint, name it under `sampling.drawn_for`."


@dataclass(frozen=True)
class ListedSets:
    """The sets, less any members that `exclude` removed."""

    sets: MatchedSets
    excluded: int = 0  # members removed
    undecided: int = 0  # sets dropped because a removed member may have been their case


@dataclass(frozen=True)
class _Listing:
    """The members as a file lists them. `reader` is of that file, and `lines` are its rows."""

    reader: ColumnReader
    lines: Ints
    row: Ints  # in the cohort; -1 if excluded
    set: Ints
    case: Bools | None

    def reject(self, members: Bools, problem: str, remedy: str) -> None:
        self.reader.reject(self.reader.spread(members, self.lines), problem, remedy)

    def in_set_with(self, members: Bools) -> Bools:
        return np.isin(self.set, self.set[members])


def read_sets(reader: ColumnReader, source: str, endpoint: DrawEndpoint) -> ListedSets:
    """From a column, if the data have one of this name, and otherwise from a file."""
    names_a_file = Path(source).suffix or Path(reader.variant.resolve(source)).is_file()
    if reader.data.is_column(source) or not names_a_file:
        listing = _from_column(reader, source)
    else:
        listing = _from_file(reader, source)
    excluded = listing.row < 0
    if listing.case is None:
        undecided = listing.in_set_with(excluded)
        case = _earliest_events(listing, endpoint, ~undecided)
    else:
        undecided = np.zeros_like(excluded)
        case = listing.case
        problem = "a set's case has no event in the cohort"
        wrong = case & ~excluded & ~endpoint.case[listing.row]
        listing.reject(wrong, problem, f"Check `status`. {_OTHER_ENDPOINT}")
    remedy = f"Each set needs its case. {_OTHER_ENDPOINT}"
    listing.reject(~listing.in_set_with(case) & ~undecided, "a set has no case", remedy)
    sets = MatchedSets(listing.row, listing.set, case).take(~excluded & ~undecided)
    return ListedSets(sets, int(excluded.sum()), len(np.unique(listing.set[undecided])))


def _from_column(reader: ColumnReader, column: str) -> _Listing:
    """A blank is someone in no set."""
    variable = reader.at(_KEY, column)
    rows = np.flatnonzero(variable.known)
    if not len(rows):
        raise DataError(f"{reader.file}: {column!r} (sampling.sets) is blank on every row.")
    return _Listing(reader, rows, rows, _numbered(variable.values[rows]), None)


def _from_file(reader: ColumnReader, path: str) -> _Listing:
    if reader.spec.id is None:
        raise reader.variant.error(_KEY, "a file of sets names people by id. Add `id: COLUMN`.")
    table, rows = reader.data.table.members(reader.variant.resolve(path))
    if table.find(SET_COLUMN) is None:
        raise DataError(
            f"{table.name} has no column {SET_COLUMN!r}. A file of sets has a row for each member, "
            f"with the columns {SET_COLUMN}, {reader.spec.id} and, optionally, {CASE_COLUMN}."
        )
    own = ColumnReader(StudyData(table, {}, [SET_COLUMN]), reader.variant)
    own.reject(
        rows.is_null().to_numpy(),
        f"a member of a set is not in the cohort, {reader.file},",
        "Write the ids the same way in both files, or remove the rows.",
    )
    listing = _Listing(
        reader=own,
        lines=np.arange(table.height),
        row=rows.to_numpy().astype(np.intp),
        set=_numbered(own.complete(_KEY, SET_COLUMN).values),
        case=own.flags(_KEY, CASE_COLUMN) if table.find(CASE_COLUMN) else None,
    )
    pair = _numbered(listing.set * (reader.data.rows + 1.0) + listing.row)
    twice = (np.bincount(pair)[pair] > 1) & (listing.row >= 0)
    listing.reject(twice, "someone is in one set twice", "Keep one row for each member of a set.")
    return listing


def _earliest_events(listing: _Listing, endpoint: DrawEndpoint, members: Bools) -> Bools:
    """A control may become a case later, so a set's own case is the first to have the event."""
    event = members & endpoint.case[listing.row]
    time = np.where(event, endpoint.times.exit[listing.row], np.inf)
    earliest = np.full(listing.set.max() + 1, np.inf)
    np.minimum.at(earliest, listing.set, time)
    case = event & (time <= earliest[listing.set] + SAME_TIME * endpoint.times.last)
    listing.reject(
        case & (np.bincount(listing.set, case)[listing.set] > 1),
        "members of one set tie for its earliest event",
        f"Say which is the case: list the sets in a file with a 1/0 column `{CASE_COLUMN}`.",
    )
    return case


def _numbered(values: Floats) -> Ints:
    return np.unique(values, return_inverse=True)[1]
