"""The commands that come before the assays."""

from typing import Annotated

from typer import Argument, Option

from casecohort_cli.commands import messages, options
from casecohort_cli.commands.output import DATA_FORMATS, Output
from casecohort_cli.commands.specs import open_specs


def plan(
    spec: options.SpecPath,
    variant: options.VariantName = None,
    replicates: Annotated[
        int | None, Option(metavar="N", help="Check each design by N redraws and refits.")
    ] = None,
    seed: Annotated[int | None, Option(metavar="N", help="For the redraws.")] = None,
    jobs: options.Jobs = None,
    data: options.Data = None,
    settings: options.Settings = None,
    format: options.ResultFormat = None,
    output: options.OutputPath = None,
    quiet: options.Quiet = False,
) -> None:
    """Show the precision and power that each design would give.

    Example: casecohort plan study.yaml --replicates 200 --seed 1
    """
    messages.listen(quiet)
    out = Output(output, format)
    (loaded,) = open_specs([spec], data, settings, out)
    from casecohort_cli.analyses.plan import run_plan
    from casecohort_cli.planning.replication import Replication
    from casecohort_cli.runtime.inputs import Inputs

    with messages.progress_bar("Replicates") as progress:
        result = run_plan(Inputs(), loaded, variant, Replication(replicates, seed, jobs, progress))
    out.show(result)


def sample(
    spec: options.SpecPath,
    seed: options.Seed,
    variant: options.VariantName = None,
    data: options.Data = None,
    settings: options.Settings = None,
    format: options.TableFormat = None,
    output: options.OutputPath = None,
    quiet: options.Quiet = False,
) -> None:
    """Draw a subcohort or nested controls, and print the `sampling` section for its analysis.

    Example: casecohort sample study.yaml --seed 1 --output subcohort.csv
    """
    messages.listen(quiet)
    out = Output(output, format, DATA_FORMATS)
    (loaded,) = open_specs([spec], data, settings, out)
    import yaml

    from casecohort_cli.analyses.sample import sample
    from casecohort_cli.render.preparation import exclusion_line

    drawn = sample(loaded, seed=seed, variant=variant)
    out.table(drawn.frame, precious=True)
    if drawn.exclusions:
        messages.tell(f"# {exclusion_line(drawn.exclusions)}")
    section = {"sampling": drawn.sampling}
    if "sets" in drawn.sampling:
        section = {"sampling": drawn.sampling | ({"sets": str(output)} if output else {})}
        messages.tell("# For the analysis, with this table's path from the spec's folder, use:")
    else:
        messages.tell("# For the analysis, list this table under `data.join`, and use:")
    messages.tell(yaml.safe_dump(section, sort_keys=False, allow_unicode=True).rstrip())


def simulate(
    scenario: Annotated[str, Argument(help="A YAML scenario, or - for standard input.")],
    seed: options.Seed,
    format: options.TableFormat = None,
    output: options.OutputPath = None,
    quiet: options.Quiet = False,
) -> None:
    """Write a synthetic cohort.

    Example: casecohort simulate scenario.yaml --seed 1 --output cohort.csv
    """
    messages.listen(quiet)
    out = Output(output, format, DATA_FORMATS)
    out.protect([scenario])
    from casecohort_cli.analyses.simulate import simulate

    out.table(simulate(scenario, seed))
