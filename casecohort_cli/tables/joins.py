"""Matching the rows of a second file to the cohort's by id."""

from dataclasses import dataclass

import polars as pl

from casecohort_cli.errors import DataError, counted, first_few
from casecohort_cli.notices import Notice
from casecohort_cli.tables.file import File
from casecohort_cli.tables.records import JoinCount

# R writes the id 100000 as 1e+05.
_POWER = r"^[1-9](?:\.[0-9]+)?e\+[01][0-9]$"


@dataclass(frozen=True)
class Join:
    rows: pl.Series  # for each cohort row, the file's row or null
    count: JoinCount
    notices: tuple[Notice, ...]


def join(cohort: File, other: File) -> Join:
    if other.id is None:
        assert cohort.id is not None
        problem = (
            f"{other.name} has no column {cohort.id!r} to join on. "
            "Give the id column the same name in both files."
        )
        raise DataError(*other.names.with_advice(problem, cohort.id))
    ours, theirs = _keys(cohort, other)
    places = pl.int_range(len(theirs), dtype=pl.UInt32, eager=True)
    rows = ours.replace_strict(theirs, places, default=None, return_dtype=pl.UInt32)
    if not (matched := rows.count()):
        raise DataError.about_rows(
            f"{other.name}: no id is in {cohort.name}, among {counted(other.height, 'row')}",
            f"id {_some(other.ids)} here, and {_some(cohort.ids)} in the cohort",
            "Write the ids the same way in both files.",
        )
    count = JoinCount(other.name, matched, cohort.height - matched, other.height - matched)
    if not count.file_unmatched:
        return Join(rows, count, ())
    strays = (~theirs.is_in(ours.implode())).arg_true().to_list()
    notice = Notice.about_rows(
        "ids_not_in_cohort",
        f"{other.name}: the id is not in {cohort.name} on {counted(len(strays), 'row')}",
        first_few(strays, other.place),
        "They are left out.",
    )
    return Join(rows, count, (notice,))


def _keys(cohort: File, other: File) -> tuple[pl.Series, pl.Series]:
    """Ids by their number, so that 007 meets 7, unless that would make two ids one."""
    ours, theirs = _by_number(cohort.ids), _by_number(other.ids)
    for file, keys, partner, partner_keys in (
        (cohort, ours, other, theirs),
        (other, theirs, cohort, ours),
    ):
        if keys.n_unique() < len(keys):
            _check_unambiguous(file, keys, partner, partner_keys)
    shared = pl.concat([keys.filter(keys.is_duplicated()) for keys in (ours, theirs)]).implode()
    return (
        cohort.ids.zip_with(ours.is_in(shared), ours),
        other.ids.zip_with(theirs.is_in(shared), theirs),
    )


def _check_unambiguous(file: File, keys: pl.Series, partner: File, partner_keys: pl.Series) -> None:
    """With both 007 and 7 in one file, only the same text in the other is a safe match."""
    doubtful = partner_keys.is_in(keys.filter(keys.is_duplicated()).implode())
    if not partner.has_numeric_ids():
        doubtful &= ~partner.ids.is_in(file.ids.implode())
    if doubtful.any():
        row = doubtful.arg_true()[0]
        rivals = (keys == partner_keys[row]).arg_true().to_list()
        raise DataError.about_rows(
            f"{partner.name}: the match is in doubt on {counted(int(doubtful.sum()), 'row')}",
            f"{partner.place(row)} could be any of these in {file.name}: "
            f"{first_few(rivals, file.place)}",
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
