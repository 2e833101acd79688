"""Sentences on pooling over imputations."""

from collections.abc import Iterator

from casecohort_cli.render.report.prose import references as cite
from casecohort_cli.results.design import Method


def imputation_sentences(method: Method, risks: bool, joint_tests: bool) -> Iterator[str]:
    """Nothing for a single cohort. How the values were imputed is for the authors to add."""
    if method.imputation is None:
        return
    pooled = "Log hazard ratios"
    if risks:
        pooled += ", and risks on the scales of their intervals,"
    df = "Rubin’s degrees of freedom"
    if method.inference == "small_sample":
        df = f"small-sample degrees of freedom ({cite.BARNARD_RUBIN})"
    yield (
        f"The analysis was run on each of {method.imputation.count} multiply imputed data sets, "
        "with one coding of the terms, learnt from all of them together. "
        f"{pooled} were combined by Rubin’s rules ({cite.RUBIN}), and their intervals and p values "
        f"used Student’s t with {df}."
    )
    if joint_tests:
        yield (
            "Tests of several coefficients were combined as multivariate Wald tests and referred "
            f"to F ({cite.LI_RAGHUNATHAN_RUBIN})."
        )
