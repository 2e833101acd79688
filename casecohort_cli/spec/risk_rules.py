"""What the keys for risks and predictions demand of each other."""

from collections.abc import Iterator

from casecohort_cli.spec.document import KeyPath
from casecohort_cli.spec.study import Study


def risk_faults(study: Study) -> Iterator[tuple[KeyPath, str]]:
    """Each key at fault, and what to do."""
    if study.model.competing is not None and not study.status.has_competing:
        yield ("model", "competing"), "there is no competing event. Add one under `status`."
    for place, (first, second) in enumerate(study.risk.contrasts if study.risk else ()):
        if first == second:
            yield ("risk", "contrasts", place), f"{first!r} is set against itself. Name another."
    evaluate = study.evaluate
    if evaluate and evaluate.predictions and "folds" in evaluate.model_fields_set:
        problem = "only the variants' own models are cross-validated. Remove it, or `predictions`."
        yield ("evaluate", "folds"), problem
