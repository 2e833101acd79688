"""What the keys of `sampling` demand of each other, and of the estimator."""

from collections.abc import Iterator

from casecohort_cli.spec.document import KeyPath
from casecohort_cli.spec.fields import ALL
from casecohort_cli.spec.sections.sampling import NESTED_KEYS, SUBCOHORT_KEYS, SamplingSection
from casecohort_cli.spec.study import Study

Faults = Iterator[tuple[KeyPath, str]]


def sampling_faults(study: Study) -> Faults:
    """Each key at fault, and what to do."""
    sampling = study.sampling
    if sampling is not None:
        yield from _nested(study, sampling) if sampling.nested else _subcohort(sampling)
    if not study.model.traits.uses_design_weights:
        yield from _estimator(study)


def _subcohort(sampling: SamplingSection) -> Faults:
    for key in ("subcohort_size", "cohort_size", "fraction"):
        sizes = getattr(sampling, key)
        if sizes is not None and not sampling.strata and list(sizes) != [ALL]:
            yield ("sampling", key), "give one number, or name `sampling.strata`."
    if sampling.fraction is not None:
        for key in sampling.used(("cohort_size", "weights")):
            yield ("sampling", "fraction"), f"says the same as `{key}`. Keep one of them."


def _nested(study: Study, sampling: SamplingSection) -> Faults:
    own = sampling.used(NESTED_KEYS)[0]
    for key in sampling.used(SUBCOHORT_KEYS):
        advice = "Use `matching`." if key == "strata" else "Remove one; in a variant, use null."
        yield ("sampling", key), f"is for a subcohort, and `{own}` for a nested design. {advice}"
    other = sampling.drawn_for
    if other and other.time and other.time.model_fields_set & {"lag", "until"}:
        problem = "`lag` and `until` have no bearing on a draw. They belong under `time`."
        yield ("sampling", "drawn_for", "time"), problem
    if sampling.cases == "sampled" and other is None:
        problem = "say which cases got controls: `drawn_for: COLUMN`."
        yield ("sampling", "cases"), problem
    weighted = study.model.traits.uses_design_weights
    planned = study.plan and study.plan.controls_per_case and not sampling.names_a_sample
    if weighted and sampling.controls_per_case is None and not planned:
        problem = "the weights need the number of controls drawn for each case, and any matching."
        if sampling.sets is not None:
            problem += " To keep the sets instead, use `model.estimator: conditional`."
        yield ("sampling", "controls_per_case"), problem


def _estimator(study: Study) -> Faults:
    """Any estimator but the default one."""
    traits = study.model.traits
    sampling = study.sampling
    use = (
        f"does not work with `estimator: {traits.name}`. Use `estimator: design`, or remove it; "
        "in a variant, set it to null."
    )
    for key in ("risk", "evaluate", "calibration", "phase_three"):
        if getattr(study, key) is not None:
            yield (key,), use
    if traits.keeps_sets:
        if sampling is None or sampling.sets is None:
            yield ("model", "estimator"), "needs `sampling.sets`: a file of sets, or a column."
        return
    if sampling is None:
        yield ("model", "estimator"), "needs `sampling`. Use `design` for a whole cohort."
        return
    if sampling.nested:
        yield ("model", "estimator"), "needs a subcohort. Use `design` or `conditional`."
    for key in sampling.used(("certain", "scheme")):
        yield ("sampling", key), use
    if sampling.cases == "sampled":
        yield ("sampling", "cases"), use
    baseline = {column.lower() for column in study.model.baseline_strata}
    if traits.needs_one_fraction and any(one.lower() not in baseline for one in sampling.strata):
        yield (
            ("model", "estimator"),
            f"{traits.name} is biased on a stratified subcohort. Use `borgan_ii` or `design`, "
            "or add every sampling stratum column to `model.baseline_strata`.",
        )
