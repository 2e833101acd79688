"""The `casecohort` command, and the one place where an error becomes an exit status."""

import os
import signal
import sys
from typing import Annotated

from typer import Exit, Option, Typer

from casecohort_cli import __version__
from casecohort_cli.commands import analyse, designing, init, messages, scanning
from casecohort_cli.errors import CaseCohortError, FitError

INTERRUPTED = 130

app = Typer(
    name="casecohort",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    *(init.init, analyse.check, analyse.fit, analyse.compare, analyse.risk),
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


def run(arguments: list[str]) -> int:
    """The exit status of one command."""
    try:
        app(arguments, prog_name="casecohort")
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else 1
    except KeyboardInterrupt:
        return INTERRUPTED
    except CaseCohortError as error:
        messages.say("Error", str(error))
        return error.exit_status
    except MemoryError:
        messages.say("Error", "There is not enough memory. Free some, or use fewer model columns.")
        return FitError.exit_status
    except BaseException as error:  # a panic inside polars is no Exception
        if os.environ.get("CASECOHORT_DEBUG"):
            raise
        messages.say(
            "Error",
            f"This is a bug in casecohort: {error!r}. Please report it, with what the command "
            "prints when the environment variable CASECOHORT_DEBUG is 1.",
        )
        return 1
    return 0


def main() -> None:
    # One thread starts sooner, is faster on matrices this small, and always sums in one order.
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(name, "1")
    # A cluster's time limit arrives as SIGTERM, and deserves the same tidy end as Ctrl-C.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    sys.exit(run(sys.argv[1:]))
