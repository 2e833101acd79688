"""The key `inference`, and what it demands of the estimator."""

from collections.abc import Iterator
from typing import Literal

from casecohort_cli.spec.document import KeyPath
from casecohort_cli.spec.estimators import EstimatorTraits

Inference = Literal["wald", "small_sample"]
DESCRIPTION = (
    "`small_sample` corrects estimates and intervals for small samples. Left out, they are "
    "Wald's, with a warning if the correction would change them."
)


def has_correction(estimator: EstimatorTraits) -> bool:
    """Whether `inference: small_sample` works with it."""
    return estimator.family in ("design", "classic", "swapped")


def inference_faults(
    inference: Inference | None, estimator: EstimatorTraits
) -> Iterator[tuple[KeyPath, str]]:
    """The key at fault and what to do."""
    if inference == "small_sample" and not has_correction(estimator):
        yield (
            ("inference",),
            f"`estimator: {estimator.name}` has no small-sample correction. Use "
            "`estimator: design`, or `inference: wald`.",
        )
