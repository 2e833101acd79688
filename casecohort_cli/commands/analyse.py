"""The commands that analyse a study. Each imports late, so that `--help` is quick."""

from typing import Annotated

from typer import Argument, Exit, Option

from casecohort_cli.commands import messages, options
from casecohort_cli.commands.output import Output
from casecohort_cli.commands.specs import one_standard_input, open_specs


def fit(
    spec: options.SpecPath,
    variant: options.VariantName = None,
    diagnostics: Annotated[bool, Option("--diagnostics", help="Add checks of the model.")] = False,
    data: options.Data = None,
    settings: options.Settings = None,
    format: options.ResultFormat = None,
    output: options.OutputPath = None,
    quiet: options.Quiet = False,
) -> None:
    """Fit one analysis: hazard ratios, the baseline hazard and risks.

    Example: casecohort fit study.yaml --output report.html
    """
    messages.listen(quiet)
    out = Output(output, format)
    chosen = open_specs([spec], data, settings, out)[0].variant(variant)
    from casecohort_cli.analyses.fit import FitOptions, fit_variant
    from casecohort_cli.results.fit import without_people
    from casecohort_cli.runtime.inputs import Inputs

    result = fit_variant(Inputs(), chosen, FitOptions(diagnostics, curves=out.has_figures))
    out.show(without_people(result) if out.file else result)


def compare(
    specs: Annotated[list[str], Argument(metavar="SPEC...", help="One or more YAML specs.")],
    data: options.Data = None,
    settings: options.Settings = None,
    format: options.ResultFormat = None,
    output: options.OutputPath = None,
    quiet: options.Quiet = False,
) -> None:
    """Fit every variant of each spec, and set them side by side.

    Example: casecohort compare study.yaml published.yaml
    """
    messages.listen(quiet)
    out = Output(output, format)
    loaded = open_specs(specs, data, settings, out)
    from casecohort_cli.analyses.compare import compare_specs
    from casecohort_cli.analyses.fit import FitOptions
    from casecohort_cli.runtime.inputs import Inputs

    comparison = compare_specs(Inputs(), loaded, FitOptions(curves=out.has_figures))
    if comparison.results:
        out.show(comparison)
    for failure in comparison.failures.values():
        raise Exit(failure.exit_status)


def risk(
    result: Annotated[
        str, Argument(help="The JSON of `fit` or `compare`, or - for standard input.")
    ],
    profiles: Annotated[str, Argument(help="A table with one profile a row; `name` names them.")],
    variant: options.VariantName = None,
    format: options.ResultFormat = None,
    output: options.OutputPath = None,
    quiet: options.Quiet = False,
) -> None:
    """Give pure risks for new profiles, without the study's data.

    Example: casecohort risk result.json profiles.csv
    """
    messages.listen(quiet)
    out = Output(output, format)
    one_standard_input([result, profiles])
    out.protect([result, profiles])
    from casecohort_cli.analyses.risk import risk

    out.show(risk(result, profiles, variant=variant))


def check(
    spec: options.SpecPath,
    variant: options.VariantName = None,
    data: options.Data = None,
    settings: options.Settings = None,
    format: options.ResultFormat = None,
    output: options.OutputPath = None,
    quiet: options.Quiet = False,
) -> None:
    """Check a spec and its data, and show the design, without fitting.

    Example: casecohort check study.yaml
    """
    messages.listen(quiet)
    out = Output(output, format)
    (loaded,) = open_specs([spec], data, settings, out)
    from casecohort_cli.analyses.check import check

    checked, problems = check(loaded, variant)
    if checked.analyses:
        out.show(checked)
    problems.settle()
    messages.remark("No errors found.")
