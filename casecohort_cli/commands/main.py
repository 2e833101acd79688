"""The `casecohort` command, and the one place where an error becomes an exit status."""

import atexit
import gc
import os
import signal
import sys
import threading
from contextlib import suppress

from casecohort_cli.commands import messages
from casecohort_cli.errors import CaseCohortError, FitError

INTERRUPTED = 130


def run(arguments: list[str]) -> int:
    """The exit status of one command."""
    try:
        # Imported here, so that an early Ctrl-C is as quiet as a late one.
        from casecohort_cli.commands.app import make_app

        app = make_app(arguments[0] if arguments else None)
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
    """The entry point: set the process up, run one command, and exit."""
    # One thread starts sooner, is faster on matrices this small, and always sums in one order.
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(name, "1")
    # Or pydantic searches every installed package for plugins, of which the spec needs none.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    # A cluster's time limit arrives as SIGTERM, and deserves the same tidy end as Ctrl-C.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # Imports make many objects and next to no garbage, so a small fit needs no collection at all.
    gc.set_threshold(300_000)
    status = run(sys.argv[1:])
    if threading.active_count() > 1:  # of a pool or a cluster, which Python must wait for
        gc.freeze()
        sys.exit(status)
    _exit_at_once(status)


def _exit_at_once(status: int) -> None:
    """Tidy up as Python would, but leave the memory to the system: freeing it is 5% of a fit."""
    atexit._run_exitfuncs()
    for stream in (sys.stdout, sys.stderr):
        # A result was flushed where it was written, and a failure reported there.
        with suppress(AttributeError, OSError, ValueError):
            stream.flush()
    os._exit(status)
