"""The commands, grouped by task."""

from collections.abc import Callable
from itertools import chain
from typing import Annotated, Any

from typer import Exit, Option, Typer
from typer.core import TyperGroup

from casecohort_cli import __version__
from casecohort_cli.commands import (
    analyse,
    describe,
    designing,
    evaluating,
    init,
    pooling,
    scanning,
)

# In the order of `--help` and of the command reference.
BY_TASK: dict[str, tuple[Callable[..., None], ...]] = {
    "Start from data files": (init.init, analyse.check),
    "Fit a study, and make a paper's tables": (describe.describe, analyse.fit, analyse.compare),
    "Compare subgroups, and pool studies": (pooling.subgroups, pooling.pool),
    "Predict risks": (analyse.risk, evaluating.evaluate),
    "Scan many markers": (scanning.scan, scanning.merge),
    "Design a study": (designing.simulate, designing.plan, designing.sample),
}


class _GroupedByTask(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for task, commands in BY_TASK.items():
            with formatter.section(task):
                formatter.write_dl([(one.__name__.ljust(width), _gist(one)) for one in commands])


def _gist(command: Callable[..., None]) -> str:
    return (command.__doc__ or "").partition(".")[0] + "."


def make_app(invoked: str | None = None) -> Typer:
    """With every command, or only the `invoked` one, as building their options takes time."""
    app = Typer(
        name="casecohort",
        cls=_GroupedByTask,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_overview)
    commands = list(chain.from_iterable(BY_TASK.values()))
    for command in [one for one in commands if one.__name__ == invoked] or commands:
        app.command(short_help=_gist(command))(command)
    return app


def _version(wanted: bool) -> None:
    if wanted:
        print(f"casecohort {__version__}")
        raise Exit


def _overview(
    version: Annotated[
        bool, Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Hazard ratios and risks from case-cohort studies, with the right variances.

    Example: casecohort init --example && casecohort fit wilms.yaml
    """
