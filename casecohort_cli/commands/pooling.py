"""The commands that set one effect side by side in several groups, and pool it."""

from typing import Annotated

from typer import Argument, Option

from casecohort_cli.commands import messages, options
from casecohort_cli.commands.output import Output
from casecohort_cli.commands.specs import one_standard_input, open_specs


def subgroups(
    spec: options.SpecPath,
    variant: options.VariantName = None,
    data: options.Data = None,
    settings: options.Settings = None,
    format: options.ResultFormat = None,
    output: options.OutputPath = None,
    quiet: options.Quiet = False,
) -> None:
    """Fit the exposure within each level of `by`, and test for interaction.

    Example: casecohort subgroups study.yaml --set "by=[sex, centre]" --output subgroups.html
    """
    messages.listen(quiet)
    out = Output(output, format)
    (loaded,) = open_specs([spec], data, settings, out)
    from casecohort_cli.analyses.subgroups import subgroups

    out.show(subgroups(loaded, variant=variant))


def pool(
    results: Annotated[
        list[str], Argument(metavar="RESULT...", help="The JSON of `fit`, `compare` or `scan`.")
    ],
    exposure: Annotated[
        list[str] | None,
        Option("--exposure", metavar="TERM", help="Pool only this term or column. May repeat."),
    ] = None,
    variant: options.VariantName = None,
    format: options.ResultFormat = None,
    output: options.OutputPath = None,
    quiet: options.Quiet = False,
) -> None:
    """Pool the stored results of separate studies, without their data.

    Example: casecohort pool north.json south.json --output pooled.html
    """
    messages.listen(quiet)
    out = Output(output, format)
    one_standard_input(results)
    out.protect(results)
    from casecohort_cli.analyses.pool import pool

    out.show(pool(results, variant=variant, exposure=exposure or ()))
