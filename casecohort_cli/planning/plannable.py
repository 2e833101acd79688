"""What a plan takes from a spec, and what it sets aside."""

from dataclasses import replace

from casecohort_cli.notices import Notice
from casecohort_cli.spec.load import Variant
from casecohort_cli.spec.sections.sampling import SamplingSection


def plannable(variant: Variant) -> Variant:
    """The variant as a draw of fixed size from a complete cohort, in which nothing goes missing."""
    spec = variant.study
    sampling = spec.sampling or SamplingSection()
    if not (spec.model.phase_one or spec.model.phase_two or spec.risk):
        raise variant.error(("model",), "list a term under `phase_one` or `phase_two`.")
    if not spec.model.traits.uses_design_weights:
        raise variant.error(("model", "estimator"), "`plan` is for the default. Use `design`.")
    for key in sampling.used(("cohort_size", "fraction", "scheme")):
        raise variant.error(
            ("sampling", key),
            "`plan` draws fixed numbers from a file that holds the whole cohort. Remove this key.",
        )
    if sampling.drawn_for or sampling.cases == "sampled":
        key = "drawn_for" if sampling.drawn_for else "cases"
        raise variant.error(("sampling", key), "`plan` takes every case of `status`. Remove this.")
    has_own_controls = spec.plan is not None and bool(spec.plan.controls_per_case)
    if sampling.nested and not (has_own_controls or isinstance(sampling.controls_per_case, int)):
        problem = "list the numbers of controls to try, such as [1, 2, 4]."
        raise variant.error(("plan", "controls_per_case"), problem)
    has_own_sizes = spec.plan is not None and bool(spec.plan.subcohort_size)
    unused = {
        "sampling.subcohort": sampling.subcohort,
        "sampling.weights": sampling.weights,
        "sampling.subcohort_size": sampling.subcohort_size if has_own_sizes else None,
        "sampling.controls": sampling.controls,
        "sampling.sets": sampling.sets,
        "sampling.controls_per_case": sampling.controls_per_case if has_own_controls else None,
        "phase_three": spec.phase_three,
    }
    keys = [f"`{key}`" for key, value in unused.items() if value]
    notices = variant.notices
    if keys:
        drawn = "controls" if sampling.nested else "subcohorts"
        text = f"A plan draws its own {drawn}, so it sets aside {', '.join(keys)}."
        notices += (Notice("keys_set_aside", text),)
    return replace(variant, study=spec.model_copy(update={"phase_three": None}), notices=notices)
