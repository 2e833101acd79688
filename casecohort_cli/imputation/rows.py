"""Which rows of a stacked file make each imputation. Every one lists its people in one order."""

import numpy as np
import polars as pl

from casecohort_cli.columns.data import StudyData
from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.engine.arrays import Ints
from casecohort_cli.errors import DataError, counted, first_few
from casecohort_cli.spec.load import Variant
from casecohort_cli.tables import Table

ORIGINAL = 0
# What mice, Stata and Stata's ice call a person, which serves if the spec has no `id`.
_PERSON_COLUMNS = (".id", "_mi_id", "_mi")
# Stata marks the original rows that have something to impute.
_INCOMPLETE = "_mi_miss"


def rows_by_imputation(table: Table, variant: Variant) -> dict[int, Ints]:
    """By number, with the original's rows under 0 if the file has them."""
    numbers = _numbers(table, variant)
    order = np.argsort(numbers, kind="stable")
    found, starts = np.unique(numbers[order], return_index=True)
    rows = dict(zip(found.tolist(), np.split(order, starts[1:]), strict=True))
    original = rows.pop(ORIGINAL, None)
    if len(rows) < 2:
        raise DataError(
            f"{table.name}: {variant.study.imputation!r} numbers {counted(len(rows), 'imputation')}"
            ", and Rubin's rules need two or more. Stack them all in the file; for a single one, "
            "keep only its rows and remove `imputation`."
        )
    people = _people(table)
    if people is None:
        _check_counts(table, rows, original)
    else:
        if original is not None:
            rows = _with_complete_rows(table, people, rows, original)
        rows = _in_one_order(table, people, rows, original)
    return rows if original is None else {ORIGINAL: original, **rows}


def _numbers(table: Table, variant: Variant) -> Ints:
    name = variant.study.imputation
    assert name is not None
    reader = ColumnReader(StudyData(table, {}), variant)
    if not reader.data.has(name):
        with variant.key("imputation"):
            raise reader.data.unknown(name)
    numbers = reader.numbers(("imputation",), name)
    problem = f"{name!r} (imputation) is not a whole number of 0 or more"
    remedy = "Number the imputations 1, 2, 3 and so on, and the original 0."
    reader.reject((numbers < 0) | (numbers % 1 != 0) | (numbers > 1e15), problem, remedy)
    return numbers.astype(np.intp)


def _people(table: Table) -> Ints | None:
    """A number for each row's person."""
    ids = table.ids()
    if ids is None:
        name = next(filter(None, map(table.find, _PERSON_COLUMNS)), None)
        if name is None:
            return None
        ids = table.column(name).values
    return ids.rank("dense").fill_null(0).cast(pl.Int64).to_numpy().astype(np.intp)


def _with_complete_rows(
    table: Table, people: Ints, rows: dict[int, Ints], original: Ints
) -> dict[int, Ints]:
    """Stata's style mlong keeps the people with nothing to impute in the original alone."""
    name = table.find(_INCOMPLETE)
    if name is None:
        return rows
    complete = original[StudyData(table, {}).get(name).values[original] == 0]
    return {
        number: np.concatenate([own, complete[~np.isin(people[complete], people[own])]])
        for number, own in rows.items()
    }


def _in_one_order(
    table: Table, people: Ints, rows: dict[int, Ints], original: Ints | None
) -> dict[int, Ints]:
    first_number, first = next(iter(rows.items()))
    if original is not None:
        remedy = "If they were left out on purpose, remove them from the original too."
        _refuse_absent(table, people, (ORIGINAL, original), (first_number, first), remedy)
    remedy = "Every imputation must hold the same people. Stack them again."
    places = np.argsort(np.argsort(people[first], kind="stable"))
    ordered = {}
    for number, own in rows.items():
        _refuse_absent(table, people, (first_number, first), (number, own), remedy)
        _refuse_absent(table, people, (number, own), (first_number, first), remedy)
        _check_counts(table, {first_number: first, number: own}, None)
        ordered[number] = own[np.argsort(people[own], kind="stable")][places]
    return ordered


def _refuse_absent(
    table: Table, people: Ints, holder: tuple[int, Ints], other: tuple[int, Ints], remedy: str
) -> None:
    """Each of `holder` and `other` is an imputation's number and its rows."""
    absent = holder[1][~np.isin(people[holder[1]], people[other[1]])]
    if len(absent):
        finding = f"{table.name}: imputation {other[0]} lacks {counted(len(absent), 'id')} of " + (
            "the original (0)" if holder[0] == ORIGINAL else f"imputation {holder[0]}"
        )
        raise DataError.about_rows(finding, first_few(absent.tolist(), table.place), remedy)


def _check_counts(table: Table, rows: dict[int, Ints], original: Ints | None) -> None:
    counts = {number: len(own) for number, own in rows.items()}
    first_number, count = next(iter(counts.items()))
    if original is not None:
        counts[ORIGINAL] = len(original)
    for number, other in counts.items():
        if other != count:
            raise DataError(
                f"{table.name}: imputation {number} has {counted(other, 'row')}, and imputation "
                f"{first_number} has {count:,}. Every one must hold the same people: name `id` "
                "in the spec to see who differs."
            )
