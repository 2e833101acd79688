"""A paper's Table 2: the exposure's hazard ratios under each model, beside its cases."""

from collections.abc import Iterator, Mapping, Sequence

from casecohort_cli.render import numbers
from casecohort_cli.render.cells import Topic
from casecohort_cli.render.exposure.entries import Entry, EntryKey, entries_of
from casecohort_cli.render.exposure.notes import caption, is_weighted, notes
from casecohort_cli.render.page import Grid, Section
from casecohort_cli.results.fit import Result

Entries = Mapping[EntryKey, Entry]


def exposure_sections(results: Mapping[str, Result]) -> list[Section]:
    """One section, or none if no model has an exposure. A lone fit's name may be empty."""
    models = {name: result for name, result in results.items() if result.exposure}
    return [Section("exposure", "Exposure", [_table(models)])] if models else []


def _table(models: Mapping[str, Result]) -> Grid:
    """The counts stand once if every model has the same, and else beside each model's ratios."""
    entries = {name: entries_of(result) for name, result in models.items()}
    merged = _merged(list(entries.values()))
    shared = all(merged[key].agrees_with(own[key]) for own in entries.values() for key in own)
    shared = shared and len({_time_header(result) for result in models.values()}) == 1

    columns: list[tuple[str, list[str]]] = []  # a header, and a cell for each of `merged`
    groups = []
    if shared:
        columns += _count_columns(merged, merged, next(iter(models.values())))
        groups.append(("", len(columns)))
    for name, result in models.items():
        own = [] if shared else list(_count_columns(entries[name], merged, result))
        header = f"HR ({numbers.interval_name(result.method.confidence)})"
        own.append((header, [entries[name].get(key, Entry("")).ratio for key in merged]))
        columns += own
        groups.append((name, len(own)))

    rows: list[Sequence[str]] = []
    for place, entry in enumerate(merged.values()):
        cells = [column[place] for _, column in columns]
        if entry.leads and not any(cells):
            rows.append([entry.label])
        else:
            rows.append([Topic(entry.label) if entry.leads else entry.label, *cells])
    return Grid(
        ["Exposure", *(header for header, _ in columns)],
        rows,
        groups=[(name, size) for name, size in groups if size],
        caption=caption(models),
        notes=list(notes(models, shared)),
    )


def _merged(entries: Sequence[Entries]) -> dict[EntryKey, Entry]:
    """Every model's rows, with those of a term together and its tests last."""
    merged: dict[EntryKey, Entry] = {}
    for own in entries:
        for key, entry in own.items():
            merged.setdefault(key, entry)
    terms = list(dict.fromkeys(key.term for key in merged))
    in_order = sorted(merged, key=lambda key: (terms.index(key.term), key.is_test))
    return {key: merged[key] for key in in_order}


def _count_columns(
    entries: Entries, merged: Entries, result: Result
) -> Iterator[tuple[str, list[str]]]:
    """The range, the cases and the person-time, but not a column that would be empty."""
    found = [entries.get(key, Entry("")) for key in merged]
    columns = {
        "Range": [entry.range for entry in found],
        "Cases": [entry.cases for entry in found],
        _time_header(result): [entry.person_time for entry in found],
    }
    return ((header, cells) for header, cells in columns.items() if any(cells))


def _time_header(result: Result) -> str:
    mark = "*" if is_weighted(result) else ""
    return f"Person-{result.method.time_unit or 'time'}{mark}"
