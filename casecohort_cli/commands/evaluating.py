"""The command that judges predicted risks."""

from typing import Annotated

from typer import Option

from casecohort_cli.commands import messages, options
from casecohort_cli.commands.output import Output
from casecohort_cli.commands.specs import open_specs


def evaluate(
    spec: options.SpecPath,
    variant: options.VariantName = None,
    seed: Annotated[
        int, Option(metavar="N", help="For the folds of the variants' own models.")
    ] = 0,
    data: options.Data = None,
    settings: options.Settings = None,
    format: options.ResultFormat = None,
    output: options.OutputPath = None,
    quiet: options.Quiet = False,
) -> None:
    """Judge predicted risks: concordance, AUC, Brier score and net benefit.

    Example: casecohort evaluate study.yaml --output report.html
    """
    messages.listen(quiet)
    out = Output(output, format)
    (loaded,) = open_specs([spec], data, settings, out)
    from casecohort_cli.analyses.evaluate import evaluate

    out.show(evaluate(loaded, variant=variant, seed=seed))
