"""A paper's Table 2: the exposure's hazard ratios under each model, beside its cases."""

import re
from collections.abc import Mapping, Sequence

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
    """Ranges and counts stand once if the models agree on them, and else beside each model."""
    entries = {name: entries_of(result) for name, result in models.items()}
    merged = _merged(list(entries.values()))
    pairs = [(merged[key], entry) for own in entries.values() for key, entry in own.items()]
    one_range = all(first.range == other.range for first, other in pairs)
    calibrated = any(result.method.calibration for result in models.values())
    one_count = one_range and all(first.counts_as(other, calibrated) for first, other in pairs)
    one_count = one_count and len({_time_header(result) for result in models.values()}) == 1

    first_model = next(iter(models.values()))
    columns = _columns(list(merged.values()), first_model, ranges=one_range, counts=one_count)
    groups = [("", len(columns))]
    for name, result in models.items():
        found = [entries[name].get(key, Entry("")) for key in merged]
        own = _columns(found, result, ranges=not one_range, counts=not one_count)
        header = f"HR ({numbers.interval_name(result.method.confidence)})"
        own.append((header, [entry.ratio for entry in found]))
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
        notes=list(notes(models, one_count)),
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


def _columns(
    entries: Sequence[Entry], result: Result, ranges: bool, counts: bool
) -> list[tuple[str, list[str]]]:
    """Each as its header and its cells. One that would be empty is left out."""
    columns = []
    if ranges:
        columns.append(("Range", [entry.range for entry in entries]))
    if counts:
        columns.append(("Cases", [entry.cases for entry in entries]))
        columns.append((_time_header(result), [entry.person_time for entry in entries]))
    return [(header, cells) for header, cells in columns if any(cells)]


def _time_header(result: Result) -> str:
    mark = "*" if is_weighted(result) else ""
    return f"Person-{_time_unit(result) or 'time'}{mark}"


def _time_unit(result: Result) -> str | None:
    """That of dates, or else one that the exit column's label or name spells out."""
    exit = result.provenance.spec["time"]["exit"]
    if result.method.time_unit or not isinstance(exit, str):
        return result.method.time_unit
    # An expression, such as `days / 365.25`, does not have the unit that it names.
    name = result.labels.get(exit, exit if exit.isidentifier() else "")
    units = set(re.split(r"[\W_]+", name.lower())) & {"days", "weeks", "months", "years"}
    return units.pop() if len(units) == 1 else None
