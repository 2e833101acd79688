"""`plan`: the precision and power of designs, before any assay is paid for."""

from casecohort_cli.notices import for_storing
from casecohort_cli.planning.plannable import plannable
from casecohort_cli.planning.planner import Planner
from casecohort_cli.planning.replication import Replication, failed_replicates, with_replicate_se
from casecohort_cli.results.plan import Plan
from casecohort_cli.runtime.inputs import Inputs
from casecohort_cli.runtime.log import warn
from casecohort_cli.spec.load import Spec, SpecLike


def plan(
    spec: SpecLike,
    data: object | None = None,
    *,
    variant: str | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
) -> Plan:
    """Plan each variant's subcohort sizes, and any nested designs, on a complete cohort.

    Args:
        spec: As for `fit`, on a cohort that has every term, and with a `plan` section.
        data: A path or a frame, in place of the spec's data file.
        variant: One variant to plan. By default, all.
        replicates: How many times to redraw and refit each design, as a check.
        seed: For the redraws.
        jobs: The processes that share the redraws.

    Example:
        plan("study.yaml").targets[0].size_for_80_percent
    """
    inputs = Inputs(data)
    return run_plan(inputs, inputs.spec(spec), variant, Replication(replicates, seed, jobs))


def run_plan(inputs: Inputs, spec: Spec, variant: str | None, replication: Replication) -> Plan:
    """`plan`, with a report of the redraws' progress if one is wanted."""
    replication.check()
    planners = {}
    for name in spec.chosen(variant):
        with inputs.open(plannable(spec.variant(name)), name) as run:
            planner = Planner(inputs, run)
            planners[planner.name] = planner
    outcomes = replication.run(planners)
    failures = list(failed_replicates(outcomes))
    warn(failures)
    designs = (
        row
        for planner in planners.values()
        for one in planner.candidates
        for row in with_replicate_se(planner.rows(one), outcomes.get((planner.name, one.name), ()))
    )
    runs = {name: planner.run for name, planner in planners.items()}
    of_pilots = (notice for run in runs.values() for notice in run.stored_notices)
    return Plan(
        title=next(iter(runs.values())).variant.study.title,
        designs=tuple(designs),
        targets=tuple(planner.target() for planner in planners.values()),
        notices=for_storing([*of_pilots, *failures]),
        provenance={name: run.provenance() for name, run in runs.items()},
    )
