"""`fit`: one analysis, from spec to result.

`fit_run` is the whole path of a study. `render/fit_sections.py` then lays its result out.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from casecohort_cli.errors import first_few
from casecohort_cli.estimands.coefficients import coefficient_covariance, joint_tests
from casecohort_cli.estimands.diagnostics import diagnose
from casecohort_cli.estimands.levels import level_summaries
from casecohort_cli.estimands.questions import read_questions
from casecohort_cli.estimands.shape_tests import shape_tests
from casecohort_cli.model.description import describe_model
from casecohort_cli.model.differing_rows import row_checksum
from casecohort_cli.model.exposure import exposure_terms
from casecohort_cli.model.fitted import DesignModel
from casecohort_cli.model.fitting import fit_model
from casecohort_cli.model.same_rows import read_shared_sample
from casecohort_cli.model.small_sample.advice import small_sample_advice
from casecohort_cli.model.study import read_study
from casecohort_cli.notices import Notice
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.results.fit import Result
from casecohort_cli.runtime.inputs import Inputs
from casecohort_cli.runtime.run import Run
from casecohort_cli.spec.load import SpecLike, Variant
from casecohort_cli.terms.coding import Term


@dataclass(frozen=True)
class FitOptions:
    """What to work out beyond the estimates."""

    diagnostics: bool = False
    curves: bool = False  # only a report draws them


def fit(
    spec: SpecLike,
    data: object | None = None,
    *,
    variant: str | None = None,
    diagnostics: bool = False,
) -> Result:
    """Fit one analysis: hazard ratios, baseline hazards and risks.

    Args:
        spec: The path of a YAML spec, a mapping with the same keys, or what `load_spec` gave.
        data: A path, or a polars or pandas frame, in place of the spec's data file.
        variant: The name of one of the spec's variants. By default, the spec without them.
        diagnostics: Whether to add the checks of the model, and split each variance by phase.

    Example:
        fit("study.yaml").to_frame()
    """
    inputs = Inputs(data)
    return fit_variant(inputs, inputs.spec(spec).variant(variant), FitOptions(diagnostics))


def fit_variant(
    inputs: Inputs, variant: Variant, options: FitOptions, label: str | None = None
) -> Result:
    """Open a variant's files and fit it. `label` goes before each warning that is logged."""
    variant.require_terms()
    model = variant.study.model
    estimator = model.traits
    if options.diagnostics and not estimator.uses_design_weights:
        problem = (
            f"diagnostics need the design variance, which {estimator.name} lacks. Use `design`."
        )
        raise variant.error(("model", "estimator"), problem)
    if options.diagnostics and not (model.phase_one or model.phase_two):
        raise variant.error(("model",), "has no terms for diagnostics to check. List one.")
    if variant.study.imputation is not None:
        return _fit_imputations(inputs, variant, options, label)
    with inputs.open(variant, label) as run:
        run.note(unused_variants(variant))
        return fit_run(inputs, run, options)


def fit_run(
    inputs: Inputs, run: Run, options: FitOptions, coding: Sequence[Term] | None = None
) -> Result:
    """From open columns to a result. Imputations share one `coding` of the terms."""
    reader = run.reader
    # The cohort, its sampling design and the terms' values, on every row of the file.
    study = run.noted(read_study(reader))
    exposure = exposure_terms(reader, study.covariates)
    # The analysed rows, their weights, and the terms as model columns.
    sample = run.noted(read_shared_sample(run.table, reader, study, coding))
    # What the spec asks for is checked before the fit, and answered after it.
    questions = run.noted(read_questions(reader, study, sample, inputs.profiles))
    model = run.noted(fit_model(sample))
    run.note(small_sample_advice(model, study.spec.confidence))
    answers = run.noted(
        questions.answer(model, with_lines=options.diagnostics, with_curves=options.curves)
    )
    shapes = run.noted(shape_tests(reader.data, model))

    diagnostics = None
    if options.diagnostics and isinstance(model, DesignModel):
        diagnostics = diagnose(model, reader.data.table.place)
    description = replace(describe_model(study, model, run.joins), notices=run.stored_notices)
    return Result(
        **vars(description),
        estimates=answers.estimates,
        covariance=coefficient_covariance(model),
        joint_tests=joint_tests(model),
        exposure=exposure,
        levels=tuple(level_summaries(reader.data, study, model, exposure)),
        tests=shapes.tests,
        diagnostics=diagnostics,
        risk_model=answers.risk_model,
        provenance=run.provenance(),
        curves=answers.curves,
        row_checksum=row_checksum(sample),
    )


def _fit_imputations(
    inputs: Inputs, variant: Variant, options: FitOptions, label: str | None
) -> Result:
    """`fit_run` on each, pooled. Imported late, as most fits have no use for it."""
    from casecohort_cli.imputation.pooled_fit import pooled_result
    from casecohort_cli.imputation.stack import open_imputations
    from casecohort_cli.imputation.studies import read_studies, shared_coding

    with open_imputations(inputs, variant, label) as stack:
        stack.note(unused_variants(variant))
        coding = shared_coding(stack, read_studies(stack))
        each = stack.each(lambda run: fit_run(inputs, run, options, coding))
        return pooled_result(stack, each)


def unused_variants(variant: Variant) -> Iterator[Notice]:
    """For a command that analyses one variant, if none was named."""
    others = variant.spec.variants
    if variant.name is None and others:
        yield Notice(
            "variants_unused",
            f"This is the spec without its variants ({first_few(others)}). "
            "`--variant NAME` fits one, and `compare` fits them all.",
        )
