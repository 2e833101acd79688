"""What was analysed, so that a wrong design is seen."""

from collections.abc import Iterator

from casecohort_cli.errors import counted, first_few
from casecohort_cli.render.numbers import fixed, significant, whole
from casecohort_cli.render.page import Grid, Page, Section
from casecohort_cli.render.preparation import exclusion_parts, recoding_lines, window_lines
from casecohort_cli.render.sampling_sections import design_name, sample_counts, sampling_parts
from casecohort_cli.render.understood import understood_parts
from casecohort_cli.results.design import Calibration, Description, Method, PhaseThree
from casecohort_cli.results.fit import Checked

ESTIMATORS = {
    "design": "design weights",
    "prentice": "Prentice weights",
    "self_prentice": "Self-Prentice weights",
    "barlow": "Barlow weights",
    "lin_ying": "Lin-Ying weights",
    "borgan_i": "Borgan I weights",
    "borgan_ii": "Borgan II weights",
    "borgan_iii": "Borgan III weights",
    "conditional": "conditional on the matched sets",
}


def check_page(checked: Checked) -> Page:
    """The design of each variant that `check` found sound."""
    several = len(checked.analyses) > 1
    sections = [
        Section("design", f"Design: {name}" if several else "Design", list(design_parts(one)))
        for name, one in checked.analyses.items()
    ]
    title = next((one.title for one in checked.analyses.values()), None)
    design = next((design_name(one.method) for one in checked.analyses.values()), "Case-cohort")
    return Page(title or f"{design} study", sections)


def design_parts(study: Description, with_model: bool = True) -> Iterator[str | Grid]:
    """The counts, the design table and the weighting; and the model, unless there is none."""
    method = study.method
    if method.imputation:
        yield (
            f"{method.imputation.count} imputations, numbered in {method.imputation.column}, are "
            "analysed one by one and pooled by Rubin's rules. The counts are those of each."
        )
    yield _counts(study)
    yield from exclusion_parts(study.flow.exclusions)
    yield from window_lines(study.flow.window)
    yield from recoding_lines(study.flow.recodings)
    values = study.flow.censored_values
    if values:
        yield f"Status values read as censored: {first_few(values, most=12)}."
    for join in study.flow.joins:
        yield (
            f"Joined {join.path}: {whole(join.matched)} matched, "
            f"{counted(join.cohort_unmatched, 'cohort row')} without a match, "
            f"{counted(join.file_unmatched, 'row')} not in the cohort."
        )
        if join.repeats and join.repeated:
            yield f"For {counted(join.repeated, 'id')} on several rows, the {join.repeats} is used."
    yield from sampling_parts(study)
    if method.phase_three:
        yield from _phase_three(method.phase_three)
    if method.calibration:
        yield _calibration(method.calibration)
    if with_model:
        yield _model(method)
    if study.understood:
        yield from understood_parts(study.understood, method.time_unit, study.labels)


def _counts(study: Description) -> str:
    counts = study.counts
    flow = study.flow
    method = study.method
    text = f"{counted(flow.rows_read, 'row')} read"
    if flow.exclusions:
        text += f", {whole(flow.eligible)} eligible"
    if counts.cohort != flow.eligible and not method.nested:
        text += f", from a cohort of {whole(counts.cohort) if counts.cohort else 'unknown size'}"
    text += f": {counted(counts.cases, 'case')}"
    if flow.competing_events:
        text += f", {counted(flow.competing_events, 'competing event')}"
    if method.scheme != "whole_cohort":
        text += f", {sample_counts(study)}"
    analysed = f"{counted(counts.analysed, 'row')}, with {counted(flow.analysed_cases, 'case')}"
    where = f", in the subgroup {method.subgroup}" if method.subgroup else ""
    return f"{text}. Analysed: {analysed}{where}."


def _phase_three(phase: PhaseThree) -> Iterator[str | Grid]:
    source = "given" if phase.given_weights else "worked out from these counts"
    yield f"Weights for missing data are {source}, and count as {phase.variance} in the intervals."
    yield Grid(
        ("/".join(phase.columns) or "Stratum", "Sampled", "Measured", "Weight"),
        [(s.name, whole(s.phase_two), whole(s.measured), fixed(s.weight)) for s in phase.strata],
    )


def _calibration(found: Calibration) -> str:
    if found.method == "auxiliary":
        how = f"Calibrated to {', '.join(found.auxiliary)}"
    else:
        sources = {**{term: (name,) for term, name in found.predicted.items()}, **found.predictors}
        each = [f"{term} from {', '.join(names) or 'its mean'}" for term, names in sources.items()]
        how = f"Calibrated by {found.method.title()}'s method"
        how += f", predicting {'; '.join(each)}" if each else ""
    low, middle, high = map(
        significant, (found.smallest_adjustment, found.median_adjustment, found.largest_adjustment)
    )
    return f"{how}. This multiplies the weights by {low} to {high} (median {middle})."


def _model(method: Method) -> str:
    weights = "calibrated weights" if method.calibration else ESTIMATORS[method.estimator]
    parts = [
        "Cox model",
        "whole cohort" if method.scheme == "whole_cohort" else weights,
    ]
    if method.scheme == "independent":
        parts.append("independent draws")
    parts.append(f"{method.ties.title()} ties")
    if method.delayed_entry:
        parts.append("delayed entry")
    if method.time_unit:
        parts.append(f"time in {method.time_unit}")
    if method.baseline_strata:
        parts.append(f"baseline hazard by {', '.join(method.baseline_strata)}")
    return ", ".join(parts) + "."
