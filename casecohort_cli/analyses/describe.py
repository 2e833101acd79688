"""`describe`: a paper's Table 1."""

from collections.abc import Iterator
from dataclasses import replace

from casecohort_cli.describing.averaging import averaged
from casecohort_cli.describing.groups import Groups
from casecohort_cli.describing.statistics import summarise
from casecohort_cli.describing.subjects import read_subjects
from casecohort_cli.errors import first_few
from casecohort_cli.imputation.description import pooled_description
from casecohort_cli.imputation.stack import open_imputations
from casecohort_cli.imputation.studies import read_studies
from casecohort_cli.model.description import describe_model, describe_sample
from casecohort_cli.model.fitted import DesignModel
from casecohort_cli.model.fitting import fit_model
from casecohort_cli.model.sample import read_sample
from casecohort_cli.model.study import read_study
from casecohort_cli.notices import Notice
from casecohort_cli.results.characteristics import Characteristics
from casecohort_cli.runtime.inputs import Inputs
from casecohort_cli.runtime.run import Run
from casecohort_cli.spec.load import SpecLike, Variant

# The keys that decide who is described, and with what values and weights.
_BEARING = (
    *("data", "exclude", "columns", "status", "subgroup", "describe"),
    *("sampling", "calibration", "phase_three"),
)


def describe(
    spec: SpecLike, data: object | None = None, *, variant: str | None = None
) -> Characteristics:
    """Describe the cohort, the subcohort and the cases.

    Args:
        spec: As for `fit`. Its key `describe` lists the columns; by default, those of the terms.
        data: A path or a frame, in place of the spec's data file.
        variant: The name of one of the spec's variants. By default, the spec without them.

    Example:
        describe("study.yaml").to_frame()
    """
    inputs = Inputs(data)
    chosen = inputs.spec(spec).variant(variant)
    if chosen.study.imputation is not None:
        with open_imputations(inputs, chosen) as stack:
            stack.note(_other_cohorts(chosen))
            read_studies(stack)  # refuses imputations that are not of one study
            each = stack.each(_describe_run)
            return replace(averaged(each), **vars(pooled_description(stack, each)))
    with inputs.open(chosen) as run:
        run.note(_other_cohorts(chosen))
        return _describe_run(run)


def _describe_run(run: Run) -> Characteristics:
    reader = run.reader
    study = read_study(reader)
    run.note(notice for notice in study.notices if notice.code != "competing_events_censored")
    subjects = read_subjects(reader, study)
    sample = run.noted(read_sample(reader, study.phase_two))
    weights = sample.weights
    description = describe_sample(study, sample, run.joins)
    if sample.calibrator is not None:
        # The calibrated weights depend on the model, so it must be fitted.
        model = run.noted(fit_model(sample))
        assert isinstance(model, DesignModel)
        weights = model.weights
        description = describe_model(study, model, run.joins)
    groups = Groups(study, sample, weights, description)
    summaries = [summarise(subject, groups.tallies(subject)) for subject in subjects]
    return Characteristics(
        **vars(replace(description, notices=run.stored_notices)),
        groups=groups.sizes,
        columns=tuple(column for column, _ in summaries),
        estimates=tuple(row for _, rows in summaries for row in rows),
        provenance=run.provenance(),
    )


def _other_cohorts(variant: Variant) -> Iterator[Notice]:
    """Variants that differ only in their terms share one Table 1, and need no remark."""
    own = dict(variant.study)
    others = {name: dict(variant.spec.variant(name).study) for name in variant.spec.variants}
    differing = [
        name
        for name, other in others.items()
        if any(own.get(key) != other.get(key) for key in _BEARING)
    ]
    if variant.name is None and differing:
        yield Notice(
            "variants_unused",
            f"This is the spec without its variants. In {first_few(differing)}, the people or the "
            "weights differ: `--variant NAME` describes those.",
        )
