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
    if sampling.cohort_size or sampling.scheme != "fixed_size":
        key = "cohort_size" if sampling.cohort_size else "scheme"
        raise variant.error(
            ("sampling", key),
            "`plan` draws fixed numbers from a file that holds the whole cohort. Remove this key.",
        )
    has_own_sizes = spec.plan is not None and bool(spec.plan.subcohort_size)
    unused = {
        "sampling.subcohort": sampling.subcohort,
        "sampling.weights": sampling.weights,
        "sampling.subcohort_size": sampling.subcohort_size if has_own_sizes else None,
        "phase_three": spec.phase_three,
    }
    keys = [f"`{key}`" for key, value in unused.items() if value]
    notices = variant.notices
    if keys:
        text = f"A plan draws its own subcohorts, so it sets aside {', '.join(keys)}."
        notices += (Notice("keys_set_aside", text),)
    return replace(variant, study=spec.model_copy(update={"phase_three": None}), notices=notices)
