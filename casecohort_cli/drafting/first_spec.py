"""A commented first spec for a cohort and the files to be joined to it."""

from collections.abc import Iterator, Mapping, Sequence

from casecohort_cli.columns.scope import PLACEHOLDER
from casecohort_cli.drafting.cells import column_lines
from casecohort_cli.drafting.cohort_file import CohortFile
from casecohort_cli.drafting.events import SeenEvent, find_event, status_question
from casecohort_cli.drafting.follow_up import (
    entry_date,
    exclusion_lines,
    is_about_follow_up,
    time_lines,
)
from casecohort_cli.drafting.joins import ProposedJoin, id_candidates, is_named_as_id, propose_join
from casecohort_cli.drafting.lines import guess, listing, open_question, quoted
from casecohort_cli.drafting.sampling import SeenSample, find_sample, sampling_lines
from casecohort_cli.drafting.survey import SeenColumn, names_of, only, survey
from casecohort_cli.errors import first_few
from casecohort_cli.tables import Source

_BOOKKEEPING = (
    r"plate|batch|tube|vial|barcode|position|"
    r"\bwell\b|\bqc\b|\brun\b|comment|\bnotes?\b|\bunits?\b|weight$|^w$"
)
_MANY_ASSAYS = 10
_OPTIONS = """
# inference: small_sample  # sounder intervals with few cases, many terms or a skewed marker

# calibration:  # more precision, from what is known of the whole cohort
#   predictors: [COLUMN]

# risk:
#   interval: [FROM, TO]
#   profiles:
#     typical: {COLUMN: VALUE}"""


def draft(source: Source, others: Sequence[str], written_as: Mapping[str, str]) -> str:
    """`written_as` has each file's path as seen from the new spec."""
    cohort = CohortFile(source)
    table = cohort.table
    own = survey(table, table.names)
    ids = id_candidates(own)
    id = only(ids) if others or all(map(is_named_as_id, ids)) else None
    joins = [
        propose_join(cohort, id.name if id else None, path, written_as[path]) for path in others
    ]
    columns = [*own, *(one for join in joins for one in join.columns)]

    sample = find_sample(columns)
    taken = {*names_of(ids), *names_of(sample.assays), sample.column.name if sample.column else ""}
    free = [one for one in columns if one.name not in taken and one.name != cohort.imputation]
    event = find_event(free, sample, entry_date(own))
    possible_strata = [one for one in free if _is_known_and_no_outcome(one, event)]
    at_baseline = [one for one in possible_strata if not is_about_follow_up(one)]
    lines = [
        *_heading(columns, table.height, len(table.names) - len(own)),
        *_data_lines(source, written_as[source.path], joins),
        *([f"imputation: {quoted(cohort.imputation)}"] if cohort.imputation else ()),
        _id_line(id, ids, needed=bool(others)),
        *column_lines([one for one in columns if not is_named_as_id(one)]),
        "",
        *exclusion_lines(free, event),
        *time_lines(free, event),
        *([event.line()] if event else status_question(free, sample)),
        "# For absolute risks, add the competing event to `status`: competing_at or competing.",
        "",
        *_model_lines(sample, at_baseline, joins),
        "",
        *sampling_lines(sample, columns, possible_strata, event.case if event else None),
        _OPTIONS,
    ]
    return "\n".join(lines) + "\n"


def _heading(columns: Sequence[SeenColumn], rows: int, unseen: int) -> Iterator[str]:
    yield "# A first spec. Each line marked `guess` comes from the columns' names and values alone:"
    yield "# check it, answer each open line, then run `casecohort check` on this file."
    yield f"#\n# The data have {rows:,} rows and these columns:"
    width = min(24, max(len(quoted(one.name)) for one in columns))
    for one in columns:
        yield f"#   {quoted(one.name):{width}}  {one.summary()}"
    if unseen:
        yield f"#   and {unseen:,} more in the cohort's file"
    yield ""


def _data_lines(cohort: Source, path: str, joins: Sequence[ProposedJoin]) -> Iterator[str]:
    if not joins and not cohort.table:
        yield f"data: {quoted(path)}"
        return
    yield f"data:\n  path: {quoted(path)}"
    if cohort.table:
        yield f"  table: {quoted(cohort.table)}"
    if joins:
        yield "  join:"
        yield from (f"    {join.line}" for join in joins)


def _id_line(id: SeenColumn | None, candidates: Sequence[SeenColumn], needed: bool) -> str:
    if id is not None:
        return guess("id", quoted(id.name), "names the rows")
    if needed:
        return open_question(
            "id", "the cohort's column that the other files match", names_of(candidates)
        )
    return "# id: COLUMN  # names the rows in messages"


def _is_known_and_no_outcome(column: SeenColumn, event: SeenEvent | None) -> bool:
    is_event = event is not None and event.column is column
    usable = column.kind in ("flag", "levels", "number", "date") and column.known.mean() > 0.5
    return usable and not is_event


def _model_lines(
    sample: SeenSample, at_baseline: Sequence[SeenColumn], joins: Sequence[ProposedJoin]
) -> Iterator[str]:
    joined = [one for join in joins for one in join.columns if one is not sample.column]
    assays = [
        one
        for one in sample.assays or joined
        if one.kind in ("flag", "levels", "number")
        and not one.hints(_BOOKKEEPING)
        and not is_named_as_id(one)
    ]
    yield "model:"
    offer = first_few(names_of(at_baseline), quoted, 12)
    yield "  phase_one: []  # terms known for the whole cohort" + (
        f", such as {offer}" if offer else ""
    )
    meaning = "terms measured on the sample"
    if len(assays) == 1:
        yield guess("  phase_two", listing(names_of(assays)), meaning)
    else:
        yield open_question("  phase_two", meaning, names_of(assays), listing([PLACEHOLDER]))
    yield "  # categorical: {COLUMN: REFERENCE_LEVEL}  # for levels coded as numbers"
    if len(assays) > _MANY_ASSAYS:
        yield "# scan: {markers: [PATTERN]}  # with `phase_two: []`, for one model a marker"
