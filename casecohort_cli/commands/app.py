"""The list of commands."""

from typing import Annotated

from typer import Exit, Option, Typer

from casecohort_cli import __version__
from casecohort_cli.commands import analyse, describe, designing, evaluating, init, scanning

app = Typer(
    name="casecohort",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    *(init.init, analyse.check, describe.describe, analyse.fit, analyse.compare, analyse.risk),
    evaluating.evaluate,
    *(scanning.scan, scanning.merge, designing.simulate, designing.plan, designing.sample),
):
    app.command(short_help=(command.__doc__ or "").partition(".")[0] + ".")(command)


def _version(wanted: bool) -> None:
    if wanted:
        print(f"casecohort {__version__}")
        raise Exit


@app.callback()
def _overview(
    version: Annotated[
        bool, Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Hazard ratios and risks from case-cohort studies, with the right variances.

    Example: casecohort init --example && casecohort fit wilms.yaml
    """
