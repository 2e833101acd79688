"""The command for a paper's Table 1."""

from casecohort_cli.commands import messages, options
from casecohort_cli.commands.output import Output
from casecohort_cli.commands.specs import open_specs


def describe(
    spec: options.SpecPath,
    variant: options.VariantName = None,
    data: options.Data = None,
    settings: options.Settings = None,
    format: options.ResultFormat = None,
    output: options.OutputPath = None,
    quiet: options.Quiet = False,
) -> None:
    """Describe the cohort, the subcohort and the cases: a paper's Table 1.

    Example: casecohort describe study.yaml --output table1.docx
    """
    messages.listen(quiet)
    out = Output(output, format)
    (loaded,) = open_specs([spec], data, settings, out)
    from casecohort_cli.analyses.describe import describe

    out.show(describe(loaded, variant=variant))
