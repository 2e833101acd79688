"""Every column that a spec names, read on its own, so that one fault does not hide the next."""

from collections.abc import Iterator

from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.errors import CaseCohortError, Problems
from casecohort_cli.spec.document import KeyPath
from casecohort_cli.spec.sections.follow_up import ONE_DATE
from casecohort_cli.spec.study import Study


def unreadable(reader: ColumnReader) -> list[CaseCohortError]:
    """An error for each key whose column is lacking or cannot be read, as its own step words it."""
    data = reader.data
    problems = Problems()
    broken: set[str] = set()
    for key, text in _named(reader.spec):
        before = len(problems.found)
        with problems.gather(), reader.variant.key(*key):
            is_term = key[:2] in (("model", "phase_one"), ("model", "phase_two"))
            sources = [factor.source for factor in data.factors(text)] if is_term else [text]
            if not broken or not broken.intersection(data.inputs(sources)):
                for source in sources:
                    data.get(source)
        if key[0] == "derive" and len(problems.found) > before:
            broken.add(text)
    return problems.found


def _named(spec: Study) -> Iterator[tuple[KeyPath, str]]:
    """Derived columns come first, so that a fault in one is not laid at its uses too."""
    yield from ((("derive", name), name) for name in spec.derive)
    yield from ((("exclude", name), text) for name, text in spec.exclude.items())
    lists: dict[KeyPath, tuple[str, ...]] = {
        ("model", "phase_one"): spec.model.phase_one,
        ("model", "phase_two"): spec.model.phase_two,
        ("model", "baseline_strata"): spec.model.baseline_strata,
    }
    status = spec.status
    single: dict[KeyPath, str | None] = {
        ("subgroup",): spec.subgroup,
        ("status", "column") if status.event else ("status",): status.column,
        ("status", "event_at"): status.event_at,
        ("status", "competing_at"): status.competing_at,
        ("time", "entry"): spec.time.entry,
        ("time", "origin"): spec.time.origin,
    }
    if len(spec.time.exits) == 1:
        single["time", "exit"] = spec.time.exits[0]
    else:
        lists["time", "exit"] = spec.time.exits
    if spec.sampling:
        sampling = spec.sampling
        lists["sampling", "strata"] = sampling.strata
        single["sampling", "subcohort"] = sampling.subcohort.column if sampling.subcohort else None
        single["sampling", "weights"] = sampling.weights
        single["sampling", "certain"] = sampling.certain
    if spec.phase_three:
        lists["phase_three", "strata"] = spec.phase_three.strata or ()
        single["phase_three", "measured"] = spec.phase_three.measured
        single["phase_three", "weights"] = spec.phase_three.weights
    if spec.calibration:
        lists["calibration", "auxiliary"] = spec.calibration.auxiliary
        for term, texts in spec.calibration.predictors.items():
            lists["calibration", "predictors", term] = texts
    for key, texts in lists.items():
        single.update({(*key, place): text for place, text in enumerate(texts)})
    yield from (
        (key, text) for key, text in single.items() if text and not ONE_DATE.fullmatch(text)
    )
