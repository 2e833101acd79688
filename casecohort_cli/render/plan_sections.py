"""The page of `plan`."""

from collections.abc import Callable, Iterator, Sequence

from casecohort_cli.errors import counted
from casecohort_cli.estimands.catalogue import KINDS
from casecohort_cli.render.fit_sections import under_headings
from casecohort_cli.render.numbers import percent, significant, span, whole
from casecohort_cli.render.page import Grid, Page, Section
from casecohort_cli.render.preparation import exclusion_parts
from casecohort_cli.results.plan import Plan, PlannedEstimate, Target


def plan_page(plan: Plan) -> Page:
    """A section for each variant, and a key."""
    sections = [
        Section(
            f"variant:{target.variant}",
            f"Designs: {target.variant}" if len(plan.targets) > 1 else "Designs",
            [
                *exclusion_parts(plan.provenance[target.variant].exclusions),
                *_variant(target, [row for row in plan.designs if row.variant == target.variant]),
            ],
        )
        for target in plan.targets
    ]
    key = "Efficiency is the whole cohort's variance over the design's. Assays include the cases."
    if any(row.controls_per_case for row in plan.designs):
        key += " A nested design is taken to be analysed with weights, not by its sets."
    if any(row.replicate_se for row in plan.designs):
        key += " Redrawn is the root mean variance of the refitted replicates."
    return Page(plan.title or "Case-cohort plan", [*sections, Section("key", "Key", [key])])


def _variant(target: Target, rows: Sequence[PlannedEstimate]) -> Iterator[str | Grid]:
    sizes = {row.subcohort_size: row for row in rows if row.subcohort_size is not None}
    strata = list(rows[0].allocation)
    aim = f" for {target.name}" if target.allocation == "optimal" else ""
    how = f" The allocation is {target.allocation}{aim}." if len(strata) > 1 else ""
    yield f"A cohort of {whole(target.cohort)} with {counted(target.cases, 'case')}.{how}"
    drawn = [
        (f"From {name}", *(whole(r.allocation[name]) for r in sizes.values())) for name in strata
    ]
    assays = ("Expected assays", *(whole(row.assays) for row in sizes.values()))
    yield Grid(("Subcohort", *map(whole, sizes)), [*(drawn if len(strata) > 1 else ()), assays])
    nested = {row.controls_per_case: row for row in rows if row.controls_per_case}
    if nested:
        yield Grid(
            ("Controls a case", *map(whole, nested)),
            [
                ("Expected assays", *(whole(row.assays) for row in nested.values())),
                ("Subcohort with as many", *(whole(row.same_assays_as) for row in nested.values())),
            ],
        )
    yield _precision(rows, named=bool(nested))
    if target.whole_cohort_power is not None:
        yield _power(target)


def _precision(rows: Sequence[PlannedEstimate], named: bool) -> Grid:
    """If designs are `named`, each nested one follows the subcohort with as many assays."""
    columns: dict[str, Callable[[PlannedEstimate], str]] = {}
    if named:
        rows = sorted(rows, key=lambda row: row.subcohort_size or row.same_assays_as or 0)
        columns["Design"] = _design
    else:
        columns["Subcohort"] = lambda row: whole(row.subcohort_size)
    columns["SE"] = lambda row: significant(row.se)
    if any(row.replicate_se for row in rows):
        columns["Redrawn"] = lambda row: significant(row.replicate_se)
    columns["Efficiency"] = lambda row: percent(row.efficiency)
    if any(row.power is not None for row in rows):
        columns["Power"] = lambda row: "" if row.power is None else percent(row.power)
    order = {key: place for place, key in enumerate(dict.fromkeys(map(_heading, rows)))}
    lines = (
        (_heading(row), tuple(cell(row) for cell in columns.values()))
        for row in sorted(rows, key=lambda row: order[_heading(row)])
    )
    return Grid(tuple(columns), under_headings(lines))


def _design(row: PlannedEstimate) -> str:
    if row.controls_per_case:
        return f"{counted(row.controls_per_case, 'control')} a case"
    return f"Subcohort of {whole(row.subcohort_size)}"


def _heading(row: PlannedEstimate) -> str:
    return ", ".join(
        filter(None, (f"{KINDS[row.kind].label}: {row.name}", span(row.from_, row.to)))
    )


def _power(target: Target) -> str:
    needs = [
        f"{share} power needs a subcohort of {whole(size)}"
        if size
        else f"no subcohort reaches {share}"
        for share, size in (
            ("80%", target.size_for_80_percent),
            ("90%", target.size_for_90_percent),
        )
    ]
    return (
        f"For a hazard ratio of {target.hazard_ratio:g} on {target.name}, {'; '.join(needs)}. "
        f"The whole cohort has {percent(target.whole_cohort_power)}."
    )
