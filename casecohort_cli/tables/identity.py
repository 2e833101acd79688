"""The check that each id names one row, and what a file that fails it probably is."""

import re

import polars as pl

from casecohort_cli.errors import DataError, SpecError, counted, first_few
from casecohort_cli.notices import Notice
from casecohort_cli.tables.cells.context import as_yaml
from casecohort_cli.tables.cells.ids import id_text, plainly_distinct
from casecohort_cli.tables.file import File
from casecohort_cli.tables.records import Long

_MOST_COLUMNS = 60  # a wider file is not a long one
_ASSAY = re.compile(
    r"(?i)(assay|analyte|protein|(bio)?marker|metabolite|compound|test|param(eter|cd)?|variable"
    r"|measure|name|target|gene|snp|probe|feature|lbtestcd)[ _.]?(name|id|code)?|olinkid|uniprot"
)
_REPEAT = re.compile(r"(?i)rep|dup|plate|well|run|batch|visit|wave|aliquot|time|date|sample")
_VALUE = re.compile(r"(?i)npx|value|result|conc(entration)?|level|abundance|aval|lbstresn")
_IMPUTATION = re.compile(r"(?i)[._]?(imp|imputation|mi_m|mj|mult)_?")


def check_cohort_ids(file: File, within: str | None) -> None:
    """One row a person, or one in each group of rows that the column `within` marks."""
    if file.id is None or plainly_distinct(file.stored(file.id).values):
        return
    check_filled(file)
    if within is not None:
        found = file.names.find(within)
        if found is None:
            problem = f"{file.name} has no column {within!r}, which `imputation` names."
            raise SpecError(*file.names.with_advice(problem, within))
        pairs = pl.DataFrame({"id": file.ids, "group": _as_keys(file, found)})
        if pairs.is_duplicated().any():
            remedy = f"Keep one row for each id within each value of {found!r}."
            raise _repeats_error(file, pairs.is_duplicated(), remedy)
    elif file.ids.n_unique() < file.height:
        raise _repeats_error(file, file.ids.is_duplicated(), _cohort_remedy(file))


def check_joined_ids(file: File) -> tuple[Notice, ...]:
    """One row a person, unless `repeats` says what to do. That must not mix different assays."""
    assert file.id is not None
    if plainly_distinct(file.stored(file.id).values):
        return ()
    check_filled(file)
    if file.ids.n_unique() == file.height:
        return ()
    long = None if file.source.long else long_layout(file, file.id)
    if long is None and file.source.repeats:
        return ()
    if long is None:
        remedy = (
            "Keep one row for each id, or say which to use beside this file's path: "
            "`repeats: mean`, `first` or `last`."
        )
        raise _repeats_error(file, file.ids.is_duplicated(), remedy)
    line = f"`long: {{name: {as_yaml(long.name)}, value: {as_yaml(long.value)}}}`"
    advice = f"It seems to be a long file, with a row for each id and {long.name!r}."
    advice += f" If so, write {line} beside its path."
    if not file.source.repeats:
        remedy = f"{advice} For repeats of one assay, write `repeats: mean`, `first` or `last`."
        raise _repeats_error(file, file.ids.is_duplicated(), remedy)
    if _ASSAY.fullmatch(long.name):
        raise DataError(f"{file.name}: `repeats` would mix different assays. {advice}")
    return (Notice("repeats_may_be_assays", f"{file.name}: `repeats` may mix assays. {advice}"),)


def long_layout(file: File, id: str) -> Long | None:
    """The columns that make this a long file: one tells apart the rows of most ids."""
    names = [name for name in file.names.all if name != id and file.has_one(name)]
    ids = _as_keys(file, id)
    if len(names) > _MOST_COLUMNS or 2 * ids.is_duplicated().sum() <= file.height:
        return None
    file.load(names)
    usable = [name for name in names if not file.stored(name).values.dtype.is_nested()]
    numeric = [name for name in usable if _is_mostly_numbers(file.stored(name).values)]
    named = [name for name in usable if _ASSAY.fullmatch(name)]
    named.sort(key=lambda name: name.lower() != "assay")
    others = [name for name in usable if name not in numeric and not _REPEAT.search(name)]
    for name in named + others:
        cells = _as_keys(file, name)
        pairs = pl.DataFrame({"id": ids, "name": cells}).n_unique()
        # Each id has several of its values, and each value has many ids.
        if pairs >= 1.5 * max(ids.n_unique(), cells.n_unique()):
            values = [value for value in numeric if value != name]
            if values:
                return Long(name, next(filter(_VALUE.fullmatch, values), values[-1]))
    return None


def _is_mostly_numbers(values: pl.Series) -> bool:
    if values.dtype != pl.String:
        return values.dtype.is_numeric()
    return 2 * values.str.contains(r"^\s*-?[0-9][0-9.,eE+-]*\s*$").sum() > values.count()


def _as_keys(file: File, name: str) -> pl.Series:
    return id_text(file.stored(name).values, file.context(name))


def _cohort_remedy(file: File) -> str:
    stacked = next(filter(_IMPUTATION.fullmatch, file.names.all), None)
    if stacked:
        return f"If the rows are stacked imputations, write `imputation: {as_yaml(stacked)}`."
    return (
        "Keep one row for each id. If a person has two rows because follow-up was split, or as "
        "both a case and a member of the subcohort, make them one row from the first entry to "
        "the last exit. For stacked imputations, name their column under `imputation`."
    )


def check_filled(file: File) -> None:
    """Every row must have an id."""
    if file.ids.has_nulls():
        rows = file.ids.is_null().arg_true().to_list()
        subject = f"{file.name}: column {file.id!r}"
        raise DataError.about_rows(
            f"{subject} is the id, but is blank on {counted(len(rows), 'row')}",
            first_few(rows, file.reader.place),
            "Give each row an id, or remove the rows.",
        )


def _repeats_error(file: File, twice: pl.Series, remedy: str) -> DataError:
    repeated = file.ids.filter(twice).unique(maintain_order=True).to_list()

    def show(id: str) -> str:
        rows = (twice & (file.ids == id)).arg_true().to_list()
        return f"id {id} ({first_few(rows, file.reader.place)})"

    finding = f"{file.name}: column {file.id!r} repeats {counted(len(repeated), 'id')}"
    return DataError.about_rows(finding, first_few(repeated, show), remedy)
