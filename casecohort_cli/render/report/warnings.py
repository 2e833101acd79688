"""The warnings that head a report or a workbook."""

from casecohort_cli.render.shared import shared_and_own
from casecohort_cli.results.fit import Checked, Comparison, Failure
from casecohort_cli.results.plain import Noticed


def warnings_of(result: Noticed | Comparison | Checked) -> list[str]:
    """Of several variants: the failures, then what they all share, then each one's own."""
    if not isinstance(result, Comparison | Checked):
        return list(result.warnings)
    analyses = result.analyses.items()
    failed = [name for name, one in analyses if isinstance(one, Failure)]
    shared, own = shared_and_own(
        {name: one.warnings for name, one in analyses if not isinstance(one, Failure)}
    )
    return [
        *(f"{name} could not be fitted. The reason is below." for name in failed),
        *shared,
        *(f"{name}: {warning}" for name, warnings in own.items() for warning in warnings),
    ]
