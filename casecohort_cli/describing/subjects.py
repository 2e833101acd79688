"""The columns to describe, and whether each is known for the whole cohort."""

import re
from collections.abc import Iterator

import numpy as np

from casecohort_cli.columns.reader import IMPOSSIBLE, MEND_IMPOSSIBLE, ColumnReader
from casecohort_cli.columns.variables import Variable
from casecohort_cli.engine.arrays import Bools
from casecohort_cli.errors import Problems, SpecError
from casecohort_cli.model.exposure import columns_in
from casecohort_cli.model.study import CheckedStudy
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.spec.document import KeyPath
from casecohort_cli.spec.expressions import MOST_LEVELS
from casecohort_cli.spec.study import Study

_CHOICE = re.compile(r"(?P<summary>mean|median)\((?P<text>.+)\)")


@dataclass(frozen=True)
class Subject:
    """A column or an expression to describe, on every row of the file."""

    name: str
    variable: Variable
    categorical: bool
    sampled_only: bool  # it is measured in phase two, so other rows' values do not count
    summary: str | None  # `mean` or `median`, if the spec chose


def read_subjects(reader: ColumnReader, study: CheckedStudy) -> list[Subject]:
    """Those that `describe` lists, or else the columns behind the terms."""
    models = _models(reader)
    listed: dict[str, KeyPath] = {
        text: ("describe", place) for place, text in enumerate(reader.spec.describe)
    }
    if not listed:
        behind = (name for model in models for name in _behind(reader, model, "one", "two"))
        listed = dict.fromkeys(behind, ("model",))
    if not listed:
        problem = "the model has no terms, so list the columns to describe here."
        raise reader.variant.error(("describe",), problem)
    costly = _measured_in_phase_two(reader, models)
    declared = [name for model in models for name in model.model.categorical]
    problems = Problems()
    subjects: dict[str, Subject] = {}
    for text, key in listed.items():
        with problems.gather(), reader.variant.key(*key):
            subject = _subject(reader, study, text, costly, declared)
            subjects.setdefault(subject.name, subject)
    problems.settle()
    return list(subjects.values())


def _subject(
    reader: ColumnReader, study: CheckedStudy, text: str, costly: list[str], declared: list[str]
) -> Subject:
    data = reader.data
    choice = None if data.is_column(text) else _CHOICE.fullmatch(text)
    name = choice["text"].strip() if choice else text
    variable = data.get(name)
    domain = variable.domain
    categorical = domain.categorical or any(data.same(name, one) for one in declared)
    if domain.identifies:
        raise SpecError(f"{name!r} is the id, which describes nobody. Remove it.")
    if domain.date:
        raise SpecError(f"{name!r} is a date. Describe the time between two dates instead.")
    if choice and not domain.numeric:
        raise SpecError(f"{name!r} holds text, which has no {choice['summary']}.")

    inputs = data.inputs([name])
    sampled_only = any(data.same(one, other) for one in inputs for other in costly)
    sampled_only = sampled_only or _blank_outside(variable.known, study.design.sampled)
    used = study.cohort.inside & (study.phase_three.due if sampled_only else True)
    reader.reject(np.isinf(variable.values) & used, f"{name!r} {IMPOSSIBLE}", MEND_IMPOSSIBLE)
    categorical = categorical and not choice
    if categorical and len(variable.levels(used)) > MOST_LEVELS:
        raise SpecError(f"{name!r} has over {MOST_LEVELS} levels. Merge them with `derive`.")
    return Subject(name, variable, categorical, sampled_only, choice["summary"] if choice else None)


def _models(reader: ColumnReader) -> list[Study]:
    """The variant's own, or else the spec's and each variant's: one table serves them all."""
    variant = reader.variant
    others = [] if variant.name else variant.spec.variants
    return [variant.study, *(variant.spec.variant(name).study for name in others)]


def _behind(reader: ColumnReader, model: Study, *phases: str) -> Iterator[str]:
    """The columns in the terms of these phases, but not those that only another variant has."""
    data = reader.data
    for term in (term for phase in phases for term in getattr(model.model, f"phase_{phase}")):
        for factor in data.factors(term):
            names = columns_in(data, factor.source)
            if all(map(data.is_column, names)):
                # The time between two dates is described, and the dates are not.
                dated = any(data.get(name).domain.date for name in names)
                yield from [factor.source] if dated else names


def _measured_in_phase_two(reader: ColumnReader, models: list[Study]) -> list[str]:
    """The columns that phase-two terms draw on, and no phase-one term does."""
    data = reader.data
    cheap = data.inputs(name for model in models for name in _behind(reader, model, "one"))
    costly = data.inputs(name for model in models for name in _behind(reader, model, "two"))
    return [name for name in costly if not any(data.same(name, other) for other in cheap)]


def _blank_outside(known: Bools, sampled: Bools) -> bool:
    """Whether being sampled made a value much likelier to be known."""
    return not sampled.all() and bool(known[~sampled].mean() < 0.8 * known[sampled].mean())
