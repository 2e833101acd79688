"""Matching the rows of a second file to the cohort's by id."""

from functools import cached_property

import polars as pl

from casecohort_cli.errors import DataError, counted, first_few
from casecohort_cli.notices import Notice
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.tables.cells.ids import plainly_distinct
from casecohort_cli.tables.file import File
from casecohort_cli.tables.identity import check_joined_ids
from casecohort_cli.tables.records import JoinCount

# R writes the id 100000 as 1e+05.
_POWER = r"^[1-9](?:\.[0-9]+)?e\+[01][0-9]$"


@dataclass(frozen=True)
class Matching:
    """Where each person of the cohort is in another file."""

    rows: pl.Series  # for each cohort row, the file's row or null
    count: JoinCount
    notices: tuple[Notice, ...]
    # Under `repeats: mean`, for each of the file's rows, its person's row in `rows`, or null.
    averaged: pl.Series | None = None


class _People:
    """A file's distinct ids, and the row that stands for each.

    `numbers` has the ids if they are distinct whole numbers, which match without being text.
    """

    def __init__(self, file: File) -> None:
        assert file.id is not None
        self.file = file
        self.numbers: pl.Series | None = None
        stored = file.stored(file.id).values
        if plainly_distinct(stored):
            self.rows = pl.int_range(file.height, dtype=pl.UInt32, eager=True)
            if stored.dtype in (pl.Int32, pl.Int64):
                self.numbers = stored.cast(pl.Int64)
        elif file.source.repeats == "last":
            self.rows = file.ids.is_last_distinct().arg_true()
        else:
            self.rows = file.ids.is_first_distinct().arg_true()

    @cached_property
    def ids(self) -> pl.Series:
        ids = self.file.ids
        return ids if len(self.rows) == len(ids) else ids.gather(self.rows)

    def place(self, person: int) -> str:
        return self.file.place(self.rows[person])

    def on_rows(self, values: pl.Series) -> pl.Series:
        """A value for each person, as one for each of the file's rows."""
        if len(self.rows) == self.file.height:
            return values
        return self.file.ids.replace_strict(self.ids, values)


def join(cohort: File, other: File) -> Matching:
    """Match the files by id. The cohort's ids may repeat, as stacked imputations do."""
    _check_has_id(cohort, other)
    notices = check_joined_ids(other)
    members = _People(cohort)
    samples = _People(other)
    ours, theirs = _keys(members, samples)
    rows = ours.replace_strict(theirs, samples.rows, default=None, return_dtype=pl.UInt32)
    matched = rows.count()
    if not matched:
        raise DataError.about_rows(
            f"{other.name}: no id is in {cohort.name}, among {counted(other.height, 'row')}",
            f"id {_some(samples.ids)} here, and {_some(members.ids)} in the cohort",
            "Write the ids the same way in both files.",
        )
    known = samples.rows.is_in(rows.drop_nulls().implode())
    if matched < len(theirs):
        strays = (~known).arg_true().to_list()
        notice = Notice.about_rows(
            "ids_not_in_cohort",
            f"{other.name}: the id is not in {cohort.name} on {counted(len(strays), 'row')}",
            first_few(strays, samples.place),
            "They are left out.",
        )
        notices += (notice,)
    repeats = other.source.repeats
    person = None
    repeated = 0
    if len(theirs) < other.height:
        person = samples.on_rows(samples.rows.set(~known, None))
        repeated = person.filter(person.is_duplicated()).drop_nulls().n_unique()
    count = JoinCount(
        other.name, matched, len(ours) - matched, len(theirs) - matched, repeats, repeated
    )
    return Matching(members.on_rows(rows), count, notices, person if repeats == "mean" else None)


def people_in_cohort(cohort: File, other: File, rows: pl.Series) -> pl.Series:
    """For each row of `other`, the place of its id among these rows of the cohort.

    That is -1 for an id that is only on the cohort's other rows, and null for an unknown one.
    """
    members = _People(cohort)
    listed = _People(other)
    ours, theirs = _keys(members, listed)
    among = members.on_rows(ours).gather(rows)
    places = pl.DataFrame({"key": among}).with_row_index().unique("key", keep="first")
    found = theirs.replace_strict(places["key"], places["index"], default=-1, return_dtype=pl.Int64)
    return listed.on_rows(found.set(~theirs.is_in(ours.implode()), None))


def _check_has_id(cohort: File, other: File) -> None:
    if other.id is None:
        wanted = other.source.id or cohort.id or ""
        problem = (
            f"{other.name} has no column {wanted!r} to join on. Name its id column beside its "
            "path, as in `{path: ..., id: SampleID}`. If it has a column for each person, write "
            "`transposed: true` there."
        )
        raise DataError(*other.names.with_advice(problem, wanted))


def _keys(members: _People, samples: _People) -> tuple[pl.Series, pl.Series]:
    """Ids by their number, so that 007 meets 7, unless that would make two ids one."""
    if members.numbers is not None and samples.numbers is not None:
        return members.numbers, samples.numbers
    ours = _by_number(members.ids)
    theirs = _by_number(samples.ids)
    for people, keys, partner, partner_keys in (
        (members, ours, samples, theirs),
        (samples, theirs, members, ours),
    ):
        if keys.n_unique() < len(keys):
            _check_unambiguous(people, keys, partner, partner_keys)
    shared = pl.concat([keys.filter(keys.is_duplicated()) for keys in (ours, theirs)]).implode()
    return (
        members.ids.zip_with(ours.is_in(shared), ours),
        samples.ids.zip_with(theirs.is_in(shared), theirs),
    )


def _check_unambiguous(
    people: _People, keys: pl.Series, partner: _People, partner_keys: pl.Series
) -> None:
    """With both 007 and 7 in one file, only the same text in the other is a safe match."""
    doubtful = partner_keys.is_in(keys.filter(keys.is_duplicated()).implode())
    if not partner.file.has_numeric_ids():
        doubtful &= ~partner.ids.is_in(people.ids.implode())
    if doubtful.any():
        person = doubtful.arg_true()[0]
        rivals = (keys == partner_keys[person]).arg_true().to_list()
        raise DataError.about_rows(
            f"{partner.file.name}: the match is in doubt on {counted(int(doubtful.sum()), 'row')}",
            f"{partner.place(person)} could be any of these in {people.file.name}: "
            f"{first_few(rivals, people.place)}",
            "Store the ids as the same text in both files.",
        )


def _by_number(ids: pl.Series) -> pl.Series:
    powers = ids.str.contains(_POWER)
    if powers.any():
        whole = ids.cast(pl.Float64, strict=False).cast(pl.Int64, strict=False).cast(pl.String)
        ids = whole.zip_with(powers & whole.is_not_null(), ids)
    if not (ids.str.starts_with("0") | ids.str.contains(".", literal=True)).any():
        return ids
    return ids.str.replace(r"^0*([0-9]+?)(?:[.,]0+)?$", "$1")


def _some(ids: pl.Series) -> str:
    return ", ".join(map(repr, ids.head(3)))
