"""What was analysed and how: the counts, the design table and the method."""

from dataclasses import replace

from casecohort_cli.design.base import DesignSummary
from casecohort_cli.design.calibration.raking import calibration_summary
from casecohort_cli.model.fitted import DesignModel, FittedModel
from casecohort_cli.model.fitting import estimator_of
from casecohort_cli.model.sample import AnalysisSample
from casecohort_cli.model.study import CheckedStudy
from casecohort_cli.results.design import Counts, Description, Flow, Join, Method
from casecohort_cli.results.sampling import SampledCases


def describe_sample(
    study: CheckedStudy, sample: AnalysisSample, joins: tuple[Join, ...]
) -> Description:
    """A study as it stands before its fit. The caller adds the notices."""
    design = study.design
    outcome = study.cohort.outcome
    summary = sample.phase_two.design.summary()
    counts = Counts(
        cohort=None if design.cohort_size is None else round(design.cohort_size),
        cases=int(design.case.sum()),
        subcohort=summary.subcohort,
        phase_two=int(design.sampled.sum()),
        analysed=int(sample.population.sum()),
    )
    exclusions = study.data.eligibility.steps
    flow = Flow(
        rows_read=len(design.case) + sum(step.rows for step in exclusions),
        measured=int(sample.analysed.sum()),
        analysed_cases=int(sample.cases.sum()),
        competing_events=int(outcome.competing.sum()),
        censored_values=outcome.censored_values,
        joins=joins,
        exclusions=exclusions,
        recodings=study.data.recodings,
        window=study.cohort.window,
    )
    method = _method(study, sample, summary)
    return Description(
        title=study.spec.title,
        counts=counts,
        flow=flow,
        strata=summary.strata,
        method=method,
        labels=study.data.labels,
    )


def describe_model(study: CheckedStudy, model: FittedModel, joins: tuple[Join, ...]) -> Description:
    """The same, with what only the fit can tell: its variance and its calibration."""
    described = describe_sample(study, model.sample, joins)
    method = replace(described.method, variance=model.variance_kind)
    section = study.spec.calibration
    if isinstance(model, DesignModel) and section and study.calibration:
        found = calibration_summary(section, study.calibration, model.sample.weights, model.weights)
        method = replace(method, calibration=found)
    return replace(described, method=method)


def _method(study: CheckedStudy, sample: AnalysisSample, design: DesignSummary) -> Method:
    spec = study.spec
    times = study.cohort.times
    phase_three = None
    if sample.has_phase_three and spec.model.traits.uses_design_weights:
        phase_three = sample.phase_two.phase_three.summary(sample.phase_three)
    return Method(
        estimator=spec.model.estimator,
        variance=estimator_of(sample).variance_kind(sample),
        inference=spec.inference or "wald",
        confidence=spec.confidence,
        ties=spec.model.ties,
        delayed_entry=times.entry is not None,
        time_unit=times.unit,
        scheme=design.scheme,
        given_weights=design.given_weights,
        sampling_strata=spec.sampling.strata if spec.sampling else (),
        baseline_strata=spec.model.baseline_strata,
        subgroup=spec.subgroup,
        phase_three=phase_three,
        nested=design.nested,
        sampled_cases=_sampled_cases(study, sample),
    )


def _sampled_cases(study: CheckedStudy, sample: AnalysisSample) -> SampledCases | None:
    design = sample.phase_two.design
    stated = study.spec.sampling is not None and study.spec.sampling.cases == "sampled"
    if not (stated or sample.cases_absent) or not study.spec.model.traits.uses_design_weights:
        return None
    cases = sample.weights @ design.case if sample.cases_absent else design.case.sum()
    sampled = int((design.case & design.sampled).sum())
    return SampledCases(sampled, sample.cases_absent, not stated, round(float(cases)))
