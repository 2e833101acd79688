"""`init`: a commented first spec for a data file."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib.resources import files

import numpy as np

from casecohort_cli.columns.variables import Variable, from_series
from casecohort_cli.errors import DataError, first_few
from casecohort_cli.tables import Source, Table, open_table

UNKNOWN = "FILL_IN"
_MOST_COLUMNS = 200
# Words in a column's name that hint at its role, the strongest hints first.
_HINTS = {
    "id": (r"^e?id$", r"(^|[\W_])id($|[\W_])|seqno|participant|subject|patient"),
    "subcohort": (r"sub[\W_]?co", r"^(in[\W_]?)?(sc|sub)$|sampled|drawn"),
    "status": (
        r"^(status|event|case)$",
        r"status|event|case|relaps|^rel$|outcome|death|died|cancer",
    ),
    "origin": (r"birth|born|^dob$",),
    "entry": (r"entry|enrol|recruit", r"start|baseline[\W_]?date|age[\W_]?in$"),
    "exit": (
        r"exit",
        r"follow|futime|last[\W_]?(seen|contact|visit)|stop|(^|[\W_])end|age[\W_]?out",
        r"time|days|years",
    ),
}


@dataclass(frozen=True)
class _Seen:
    name: str
    variable: Variable | None  # None if it cannot be read
    kind: str
    summary: str


def example() -> dict[str, bytes]:
    """The Wilms spec and data, by file name."""
    folder = files("casecohort_cli") / "example"
    return {name: (folder / name).read_bytes() for name in ("wilms.yaml", "wilms.csv")}


def first_spec(data: str, written_as: str, sheet: str | None = None) -> str:
    """`written_as` is the path of the data as seen from the new spec."""
    table = open_table(Source(data, table=sheet))
    table.load(table.names[:_MOST_COLUMNS])
    seen = [_look(table, name) for name in table.names[:_MOST_COLUMNS]]
    width = min(24, max(len(_yaml(one.name)) for one in seen))
    source = _yaml(written_as)
    lines = [
        "# A first spec. Each line marked `guess` comes from the columns' names and values alone:",
        f"# check it, replace any {UNKNOWN}, then run `casecohort check` on this file.",
        "#",
        f"# The data have {table.height:,} rows and these columns:",
        *(f"#   {_yaml(one.name):{width}}  {one.summary}" for one in seen),
        *([f"#   and {len(table.names) - len(seen):,} more"] * (len(table.names) > len(seen))),
        "",
        f"data: {{path: {source}, table: {_yaml(sheet)}}}" if sheet else f"data: {source}",
        f"# data: {{path: {source}, join: [LAB_FILE]}}  # to add a second file, matched on `id`",
        *_guesses(seen),
    ]
    return "\n".join(lines) + "\n"


def _guesses(seen: Sequence[_Seen]) -> Iterator[str]:
    free = list(seen)

    def take(role: str, *kinds: str) -> _Seen | None:
        for pattern in _HINTS[role]:
            for one in free:
                if one.kind in kinds and re.search(pattern, one.name, re.IGNORECASE):
                    free.remove(one)
                    return one
        return None

    id, subcohort = take("id", "distinct", "distinct text"), take("subcohort", "flag")
    status = take("status", "flag")
    entry, exit = (take(role, "number", "distinct", "date") for role in ("entry", "exit"))
    yield f"id: {_yaml(id.name)}  # guess" if id else "# id: COLUMN  # names the rows in messages"
    if entry and exit and (entry.kind == "date") == (exit.kind == "date"):
        yield f"time: {{entry: {_yaml(entry.name)}, exit: {_yaml(exit.name)}}}  # guess"
        if entry.kind == "date":
            born = _yaml(origin.name) if (origin := take("origin", "date")) else "BIRTH_DATE"
            yield f"# That is time on study. For age as the time scale, add `origin: {born}`."
    else:
        yield _line("time", exit, "time on study; or {entry: COLUMN, exit: COLUMN}")
    yield _line("status", status, "1 for a case; or {column: COLUMN, event: [VALUES]}")
    markers = _measured_on_the_sample(free, status, subcohort)
    yield "\nmodel:\n  phase_one: []  # terms known for the whole cohort"
    listed = ", ".join(_yaml(name) for name in markers[:10]) or UNKNOWN
    yield f"  phase_two: [{listed}]  # {'guess: ' * bool(markers)}terms measured on the sample"
    yield "  # categorical: {COLUMN: REFERENCE_LEVEL}  # for levels coded as numbers"
    yield "\nsampling:  # remove this section to analyse a whole cohort"
    yield _line("  subcohort", subcohort, "1 for everyone drawn, cases included")
    yield "  # strata: [COLUMN]  # needed if the subcohort was drawn within strata"
    yield "  # cohort_size: NUMBER  # needed if the file holds only the sampled rows"
    yield "\n# calibration:  # more precision, from what is known of the whole cohort"
    yield "#   predictors: [COLUMN]"
    yield "\n# risk:\n#   interval: [FROM, TO]\n#   profiles:\n#     typical: {COLUMN: VALUE}"


def _line(key: str, column: _Seen | None, meaning: str) -> str:
    if column is None:
        return f"{key}: {UNKNOWN}  # {meaning}"
    return f"{key}: {_yaml(column.name)}  # guess: {meaning}"


def _measured_on_the_sample(
    seen: Sequence[_Seen], status: _Seen | None, subcohort: _Seen | None
) -> list[str]:
    if not (status and status.variable and subcohort and subcohort.variable):
        return []
    sampled = (status.variable.values == 1) | (subcohort.variable.values == 1)
    if sampled.all() or not sampled.any():
        return []
    known = {one.name: one.variable.known for one in seen if one.variable and one.kind != "date"}
    return [n for n, rows in known.items() if rows[sampled].mean() > 0.5 > rows[~sampled].mean()]


def _look(table: Table, name: str) -> _Seen:
    try:
        column = table.column(name)
    except DataError:
        return _Seen(
            name, None, "distinct text", "mixed or ambiguous: `check` says why if it is used"
        )
    variable = from_series(column.values, column.labels)
    kind, summary = _kind(variable, table.height)
    blank = int((~variable.known).sum())
    return _Seen(name, variable, kind, summary + f"; {blank:,} blank" * bool(blank))


def _kind(variable: Variable, rows: int) -> tuple[str, str]:
    levels, domain = variable.levels(), variable.domain
    if not levels:
        return "empty", "empty"
    if domain.date:
        return "date", "dates"
    shown = first_few(levels, lambda code: _yaml(domain.name(code)[:20]), most=6)
    if domain.numeric and set(levels) <= {0, 1}:
        return "flag", f"flag: {shown}"
    if len(levels) == rows:
        whole = domain.numeric and not np.mod(levels, 1).any()
        kind = "distinct" if whole else "number" if domain.numeric else "distinct text"
        return kind, f"{'numbers' if domain.numeric else 'text'}, all different"
    if domain.categorical:
        return "levels", f"levels: {shown}"
    return "number", f"numbers: {shown if len(levels) <= 6 else f'{levels[0]:g} to {levels[-1]:g}'}"


def _yaml(text: str) -> str:
    plain = re.fullmatch(r"[\w./][\w./-]*", text) and text.lower() != "null"
    return text if plain else json.dumps(text, ensure_ascii=not text.isprintable())
