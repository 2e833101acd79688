"""`check`: the design table, and every fault that shows without a fit."""

from dataclasses import replace

from casecohort_cli.design.subcohort import read_frame
from casecohort_cli.engine.cox import Likelihood
from casecohort_cli.errors import CaseCohortError, Problems
from casecohort_cli.estimands.questions import read_questions
from casecohort_cli.model.description import describe_sample
from casecohort_cli.model.fitting import sample_cautions
from casecohort_cli.model.sample import read_sample
from casecohort_cli.model.study import read_study
from casecohort_cli.notices import Notice
from casecohort_cli.results.design import Description
from casecohort_cli.results.fit import Checked
from casecohort_cli.runtime.inputs import Inputs
from casecohort_cli.scanning.markers import calibration_keys, find_markers
from casecohort_cli.spec.load import SpecLike, Variant


def check(spec: SpecLike, variant: str | None = None) -> tuple[Checked, Problems]:
    """The variants that are sound, and the faults of the others."""
    inputs = Inputs()
    loaded = inputs.spec(spec)
    names = loaded.chosen(variant)
    sound = {}
    # A fault that several variants share is reported once.
    variants_by_fault: dict[tuple[type[CaseCohortError], str], list[str | None]] = {}
    for name in names:
        try:
            sound[loaded.label(name)] = _check(inputs, loaded.variant(name))
        except CaseCohortError as error:
            for line in str(error).split("\n"):
                variants_by_fault.setdefault((type(error), line), []).append(name)
    problems = Problems()
    for (kind, line), owners in variants_by_fault.items():
        prefix = "" if len(owners) == len(names) else f"{', '.join(map(str, owners))}: "
        problems.found.append(kind(prefix + line))
    return Checked(sound), problems


def _check(inputs: Inputs, variant: Variant) -> Description:
    spec = variant.study
    if spec.scan is None:
        variant.require_terms()
    sampling = spec.sampling
    undrawn = spec.plan is not None and sampling is not None and not sampling.names_a_sample
    with inputs.open(variant, variant.name) as run:
        reader = run.reader
        later_keys = calibration_keys(reader, find_markers(reader)) if spec.scan else ()
        study = run.noted(read_study(reader, drawn=not undrawn, later_keys=later_keys))
        if undrawn and sampling is not None:
            read_frame(reader, sampling, study.design.case)
            text = "No subcohort is named, so the cohort is checked for `plan`."
            run.note([Notice("checked_for_plan", text)])
        sample = run.noted(read_sample(reader, study.phase_two))
        run.noted(read_questions(reader, study, sample, inputs.profiles))
        if sample.coded:
            # Refuses constant and collinear columns.
            Likelihood(sample.risk_sets, sample.x, sample.weights, sample.names)
        run.note(sample_cautions(sample))
        return replace(describe_sample(study, sample, run.joins), notices=run.stored_notices)
