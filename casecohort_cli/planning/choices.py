"""The designs that a spec asks a plan to try."""

from casecohort_cli.engine import planning
from casecohort_cli.engine.arrays import Ints
from casecohort_cli.errors import DataError
from casecohort_cli.notices import Notice
from casecohort_cli.runtime.run import Run
from casecohort_cli.spec.load import Variant
from casecohort_cli.spec.sections.plan import PlanSection

# With no sizes given, try these many subcohort members for each case.
_PER_CASE = (1, 2, 3, 5)


def controls_to_try(variant: Variant) -> list[int]:
    """The numbers of controls a case, if any."""
    spec = variant.study
    if _is_whole_cohort(variant):
        return []
    if spec.plan and spec.plan.controls_per_case:
        return list(spec.plan.controls_per_case)
    own = spec.sampling.controls_per_case if spec.sampling else None
    return [own] if isinstance(own, int) else []


def subcohorts_to_try(run: Run, cohort: Ints, cases: int) -> list[int]:
    """The total sizes that the spec gives. With none, and no nested design either, a few."""
    variant = run.variant
    sampling = variant.study.sampling
    low = int(planning.fewest(cohort).sum())
    high = int(cohort.sum())
    if _is_whole_cohort(variant):
        return [high]
    totals = list(dict.fromkeys((variant.study.plan or PlanSection()).subcohort_size))
    if not totals and sampling and sampling.subcohort_size:
        totals = [sum(sampling.subcohort_size.values())]
        if len(sampling.subcohort_size) > 1:
            text = (
                "A plan takes only the total of `sampling.subcohort_size`. "
                "`plan.allocation` shares it out."
            )
            run.note([Notice("sizes_totalled", text)])
    for total in totals:
        if not low <= total <= high:
            raise DataError(
                f"{variant.place(('plan', 'subcohort_size'))}: cannot draw {total:,}. "
                f"Choose from {low:,} to the cohort's {high:,} rows."
            )
    if totals or controls_to_try(variant):
        return totals
    return sorted({min(max(each * cases, low), high) for each in _PER_CASE})


def _is_whole_cohort(variant: Variant) -> bool:
    """A variant that removes the sampling."""
    return variant.study.sampling is None and bool(variant.spec.document.content.get("sampling"))
