"""The cohort's id, and how each other file is joined to it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from casecohort_cli.columns.scope import PLACEHOLDER
from casecohort_cli.drafting.cohort_file import CohortFile
from casecohort_cli.drafting.lines import mapping, open_question, quoted
from casecohort_cli.drafting.survey import SeenColumn, hinted, names_of, survey
from casecohort_cli.errors import CaseCohortError, counted
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.tables import Source, Table, open_table

_ID_HINTS = (r"^e?id$", r"\b(e|p|study|person|sample|subj)?id\b|seqno|participant|subject|patient")
_MOST_IDS_TRIED = 6


@dataclass(frozen=True)
class ProposedJoin:
    """An entry of `data.join`, and the file's columns on the cohort's rows if it can be joined."""

    line: str
    columns: Sequence[SeenColumn] = ()


def id_candidates(columns: Sequence[SeenColumn]) -> list[SeenColumn]:
    """The cohort's columns that could name its rows, and only the likely ones if any are."""
    usable = [one for one in columns if one.distinct and _could_name_people(one)]
    return hinted(usable, *_ID_HINTS) or usable


def is_named_as_id(column: SeenColumn) -> bool:
    """By its name or label."""
    return bool(hinted([column], *_ID_HINTS))


def propose_join(cohort: CohortFile, id: str | None, path: str, written_as: str) -> ProposedJoin:
    """Try each column that could hold the ids, and see which finds the cohort's people."""
    keys = {"path": quoted(written_as)}
    try:
        alone = open_table(Source(path))
    except CaseCohortError as error:
        if not path.lower().endswith((".xlsx", ".xls", ".ods", ".rdata", ".rda")):
            raise
        why = " ".join(error.text.split())
        return ProposedJoin(f"- {mapping(keys | {'table': PLACEHOLDER})}  # {why}")
    own = survey(alone, alone.names)
    candidates = _join_columns(own, alone, id)
    found = [] if id is None else list(_that_match(cohort, id, path, alone, candidates))
    if len(found) != 1:
        written = mapping(keys | {"id": PLACEHOLDER})
        line = open_question("-", "its column of the cohort's ids", names_of(candidates), written)
        return ProposedJoin(line.replace("-:", "-", 1))
    source, joined = found[0]
    columns = survey(joined, _added_names(joined, cohort))
    # A repeated sample's other rows may hold marks too.
    marks = {one.name: one.marks for one in own if one.marks}
    columns = [replace(one, marks=marks.get(one.name, one.marks)) for one in columns]
    return ProposedJoin(_line(keys, source, id, alone, joined), columns)


def _could_name_people(column: SeenColumn) -> bool:
    if column.kind == "number":
        return not (column.values[np.isfinite(column.values)] % 1).any()
    return column.kind in ("text", "levels", "unreadable")


def _join_columns(own: Sequence[SeenColumn], alone: Table, id: str | None) -> list[SeenColumn]:
    named = [
        one for one in own if one.name.lower() in ((id or "").lower(), (alone.own_id or "").lower())
    ]
    usable = [one for one in own if _could_name_people(one)]
    return named[:1] or [one for one in usable if is_named_as_id(one)] or usable


def _that_match(
    cohort: CohortFile, id: str, path: str, alone: Table, candidates: Sequence[SeenColumn]
) -> Iterator[tuple[Source, Table]]:
    """Each way to join in which most of the file's people are in the cohort."""
    sources = [
        Source(path, id=one.name, long=alone.long_layout(one.name), repeats="first")
        for one in candidates[:_MOST_IDS_TRIED]
        # 1, 2, 3 and so on would match any cohort, and are as likely the laboratory's own count.
        if one.name == id or not np.array_equal(one.variable.levels(), np.arange(alone.height) + 1)
    ]
    matched = False
    for source in [*sources, Source(path, transposed=True)]:
        if source.transposed and matched:
            return
        try:
            joined = cohort.joined_to([source], id)
        except CaseCohortError:
            continue
        (count,) = joined.joins
        if count.matched > count.file_unmatched:
            matched = True
            yield source, joined


def _added_names(joined: Table, cohort: CohortFile) -> list[str]:
    known = set(cohort.table.names)
    return [name for name in joined.names if name not in known]


def _line(keys: dict[str, str], source: Source, id: str | None, alone: Table, joined: Table) -> str:
    (count,) = joined.joins
    why = f"guess: matches {count.matched:,} of the cohort"
    if source.id and source.id not in (id, alone.own_id):
        keys["id"] = quoted(source.id)
    if source.long:
        keys["long"] = mapping(
            {"name": quoted(source.long.name), "value": quoted(source.long.value)}
        )
    if source.transposed:
        keys["transposed"] = "true"
    if count.repeated:
        # A few repeats are quality control. If most have them, they may be visits.
        keys["repeats"] = "mean" if 2 * count.repeated < count.matched else PLACEHOLDER
        why += f"; {counted(count.repeated, 'id')} on several rows: mean, first or last"
    return f"- {mapping(keys)}  # {why}"
