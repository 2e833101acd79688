"""`subgroups`: the exposure within each level of each `by`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from casecohort_cli.analyses.fit import unused_variants
from casecohort_cli.errors import FitError
from casecohort_cli.estimands.coefficients import COEFFICIENT
from casecohort_cli.estimands.imputed import pooled_rows
from casecohort_cli.imputation.description import pooled_description
from casecohort_cli.imputation.stack import open_imputations
from casecohort_cli.imputation.studies import read_studies, shared_coding
from casecohort_cli.model.study import read_study
from casecohort_cli.notices import Notice
from casecohort_cli.pooling.by_levels import fit_split, split_cautions, split_rows, split_tests
from casecohort_cli.pooling.splits import check_split, learn_split
from casecohort_cli.pooling.whole import WholeStudy, read_whole, stored_factor
from casecohort_cli.results.pooled import GroupEstimate, Subgroups
from casecohort_cli.results.shape import TermTest
from casecohort_cli.runtime.inputs import Inputs
from casecohort_cli.runtime.run import Run
from casecohort_cli.spec.load import SpecLike, Variant


def subgroups(
    spec: SpecLike, data: object | None = None, *, variant: str | None = None
) -> Subgroups:
    """Fit the exposure in each level of each `by`, test for interaction, and pool the levels.

    Args:
        spec: As for `fit`, with the key `by`.
        data: A path or a frame, in place of the spec's data file.
        variant: The name of one of the spec's variants. By default, the spec without them.

    Example:
        subgroups("study.yaml").to_frame()
    """
    inputs = Inputs(data)
    chosen = inputs.spec(spec).variant(variant)
    chosen.require_terms()
    if not chosen.study.by:
        raise chosen.error(("by",), "list the columns to split by, as in `by: [sex, centre]`.")
    if chosen.study.imputation is not None:
        return _of_imputations(inputs, chosen)
    with inputs.open(chosen) as run:
        run.note(_unused(chosen))
        whole = read_whole(run, run.noted(read_study(run.reader)))
        return replace(_by_levels([run], [whole]), notices=run.stored_notices)


def _of_imputations(inputs: Inputs, variant: Variant) -> Subgroups:
    with open_imputations(inputs, variant) as stack:
        stack.note(_unused(variant))
        runs = list(stack.runs.values())
        studies = dict(zip(runs, read_studies(stack), strict=True))
        coding = shared_coding(stack, list(studies.values()))
        wholes = stack.each(lambda run: read_whole(run, studies[run], coding))
        found = _by_levels(runs, wholes)
        overall = pooled_rows(
            COEFFICIENT.scale, [whole.overall for whole in wholes], variant.study.confidence
        )
        description = pooled_description(stack, [whole.description for whole in wholes])
        return replace(found, **vars(description), overall=tuple(overall))


def _by_levels(runs: Sequence[Run], wholes: Sequence[WholeStudy]) -> Subgroups:
    """Of one cohort, or pooled over imputations. The rest of the result is the first one's."""
    first = wholes[0]
    spec = runs[0].variant.study
    rows: list[GroupEstimate] = []
    tests: list[TermTest] = []
    splits = []
    for place, entry in enumerate(first.by):
        parts = [(whole.fitter.study, whole.fitter.whole, whole.by[place]) for whole in wholes]
        split = learn_split(runs[0].reader, parts)
        splits.append(stored_factor(split.coding))
        fits = []
        for run, whole, (study, sample, by) in zip(runs, wholes, parts, strict=True):
            run.note(check_split(run.reader, study, sample, by, split))
            fits.append(run.noted(fit_split(whole.fitter, split, by)))
        own_rows = split_rows(entry.name, first.exposure, fits, spec.confidence)
        for run in runs:
            run.note(split_cautions(entry.name, own_rows, spec.inference))
        rows += own_rows
        tests += split_tests(entry.name, first.exposure, fits)
    if all(row.estimate is None for row in rows):
        row = rows[0]
        raise FitError(f"No level can be fitted. In {row.by}={row.level}: {row.error}")
    return Subgroups(
        **vars(first.description),
        estimates=tuple(rows),
        tests=tuple(tests),
        terms=first.terms,
        exposure=tuple(term.name for term in first.exposure),
        splits=tuple(splits),
        overall=tuple(first.overall),
        provenance=runs[0].provenance(),
    )


def _unused(variant: Variant) -> Iterator[Notice]:
    yield from unused_variants(variant)
    risk = variant.study.risk
    if risk is not None and risk.model_fields_set - {"interval"}:
        text = "`subgroups` gives hazard ratios alone. For risks, use `fit` with `subgroup`."
        yield Notice("risks_unused", text)
