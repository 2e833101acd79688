"""Sentences on the kind of inference that ran."""

from collections.abc import Iterator

from casecohort_cli.render.report.prose.phrases import level
from casecohort_cli.results.design import Method

CORRECTION = (
    "Estimates and variances were corrected for small samples: each case entered its own risk set "
    "at the weight of a sampled non-case, and a closed-form approximation to the delete-one "
    "jackknife adjusted for the leverage of single participants. This closed form for two-phase "
    "samples is casecohort’s own and has not been published or peer reviewed; the software’s "
    "documentation reports its validation by simulation."
)


def intervals(method: Method, risks: bool, joint_tests: bool) -> Iterator[str]:
    """How the intervals and tests were formed."""
    scales = "on the log scale for hazard ratios"
    if risks:
        scales += " and the complementary log-log scale for risks"
    confidence = level(method.confidence)
    if method.inference == "wald":
        yield (
            f"Wald {confidence} intervals were formed {scales}, with no small-sample correction; "
            "p values are two-sided."
        )
        if joint_tests:
            yield "A term with several coefficients was tested with a joint Wald test."
        return
    yield CORRECTION
    yield (
        f"The {confidence} intervals were formed {scales}. They and the two-sided p values used "
        "Student’s t, with degrees of freedom estimated from the participants’ influences."
    )
    if joint_tests:
        yield "A term with several coefficients had its joint Wald statistic referred to F."
