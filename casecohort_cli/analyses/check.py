"""`check`: what was understood, and every fault that shows without a fit."""

from collections.abc import Sequence
from dataclasses import replace

from casecohort_cli.columns.opening import unchecked_columns
from casecohort_cli.columns.probing import unreadable
from casecohort_cli.design.subcohort import read_frame
from casecohort_cli.engine.cox import Likelihood
from casecohort_cli.errors import CaseCohortError, Problems
from casecohort_cli.estimands.questions import read_questions
from casecohort_cli.evaluating.checks import check_evaluation
from casecohort_cli.imputation.description import pooled_description
from casecohort_cli.imputation.stack import open_imputations
from casecohort_cli.imputation.studies import read_studies, shared_coding
from casecohort_cli.model.description import describe_sample
from casecohort_cli.model.exposure import exposure_terms
from casecohort_cli.model.fitting import sample_cautions
from casecohort_cli.model.same_rows import read_shared_sample
from casecohort_cli.model.study import read_study
from casecohort_cli.model.understood import understood
from casecohort_cli.notices import Notice
from casecohort_cli.pooling.splits import read_by
from casecohort_cli.results.design import Description
from casecohort_cli.results.fit import Checked
from casecohort_cli.runtime.inputs import Inputs
from casecohort_cli.runtime.run import Run
from casecohort_cli.scanning.markers import calibration_keys, find_markers
from casecohort_cli.spec.load import Spec, SpecLike, Variant
from casecohort_cli.terms.coding import Term


def check(spec: SpecLike, variant: str | None = None) -> tuple[Checked, Problems]:
    """The variants that are sound, and the faults of the others."""
    inputs = Inputs()
    loaded = inputs.spec(spec)
    names = loaded.chosen(variant)
    sound = {}
    # A fault that several variants share is reported once.
    variants_by_fault: dict[str, dict[str | None, None]] = {}
    kinds: dict[str, type[CaseCohortError]] = {}
    for name in names:
        try:
            sound[loaded.label(name)] = _check(inputs, loaded.variant(name))
        except CaseCohortError as error:
            for fault in (error, *_hidden_faults(inputs, loaded, name)):
                for line in str(fault).split("\n"):
                    kinds.setdefault(line, type(fault))
                    variants_by_fault.setdefault(line, {})[name] = None
    problems = Problems()
    for line, owners in variants_by_fault.items():
        prefix = "" if len(owners) == len(names) else f"{', '.join(map(str, owners))}: "
        problems.found.append(kinds[line](prefix + line))
    return Checked(sound), problems


def _hidden_faults(inputs: Inputs, spec: Spec, name: str | None) -> list[CaseCohortError]:
    """A failed step keeps later ones from running, but their columns can still be read."""
    try:
        variant = spec.variant(name)
        return unreadable(unchecked_columns(inputs.table(variant), variant))
    except CaseCohortError:  # no table, which is the fault already in hand
        return []


def _check(inputs: Inputs, variant: Variant) -> Description:
    if variant.study.scan is None:
        variant.require_terms()
    if variant.study.imputation is not None:
        with open_imputations(inputs, variant, variant.name) as stack:
            coding = shared_coding(stack, read_studies(stack))
            each = stack.each(lambda run: _check_run(inputs, run, coding))
            return pooled_description(stack, each)
    with inputs.open(variant, variant.name) as run:
        return _check_run(inputs, run)


def _check_run(inputs: Inputs, run: Run, coding: Sequence[Term] | None = None) -> Description:
    reader = run.reader
    spec = reader.spec
    sampling = spec.sampling
    undrawn = spec.plan is not None and sampling is not None and not sampling.names_a_sample
    later_keys = calibration_keys(reader, find_markers(reader)) if spec.scan else ()
    study = run.noted(read_study(reader, drawn=not undrawn, later_keys=later_keys))
    if undrawn and sampling is not None:
        read_frame(reader, sampling, study.design.case)
        text = "No subcohort is named, so the cohort is checked for `plan`."
        run.note([Notice("checked_for_plan", text)])
    sample = run.noted(read_shared_sample(run.table, reader, study, coding))

    problems = Problems()
    with problems.gather():
        run.noted(read_questions(reader, study, sample, inputs.profiles))
    with problems.gather():
        read_by(reader, study)
    if spec.scan is None:
        with problems.gather():
            exposure_terms(reader, study.covariates)
    if not undrawn:
        with problems.gather():
            check_evaluation(reader, study, sample)
    if sample.names:
        with problems.gather():
            # Refuses constant and collinear columns.
            Likelihood(sample.risk_sets, sample.x, sample.weights, sample.names)
    problems.settle()
    run.note(sample_cautions(sample))
    described = describe_sample(study, sample, run.joins)
    return replace(described, understood=understood(study), notices=run.stored_notices)
