"""Warnings, errors and progress, all on standard error."""

import logging
import os
import sys
import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, TextIO

from casecohort_cli.render.page import printable

if TYPE_CHECKING:
    from casecohort_cli.render.formats import Shown

_LOG = logging.getLogger("casecohort_cli")
_COLOURS = {"Warning": "33", "Error": "31"}


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.levelname.title(), record.getMessage())


def listen(quiet: bool) -> None:
    """Print the package's log on standard error: errors alone if `quiet`."""
    _LOG.handlers = [_Handler()]
    _LOG.propagate = False
    _LOG.setLevel(logging.ERROR if quiet else logging.WARNING)


def has_colour(stream: TextIO) -> bool:
    """Whether the stream is a terminal, and its user has not turned colour off."""
    return stream.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"


def width_of(stream: TextIO) -> int:
    """COLUMNS if it is set, else the terminal's width, else 80."""
    with suppress(KeyError, ValueError):
        return max(int(os.environ["COLUMNS"]), 20)
    with suppress(OSError, ValueError):
        return max(os.get_terminal_size(stream.fileno()).columns or 80, 20)
    return 80


def say(label: str, message: str) -> None:
    """A line for each fault, wrapped only on a terminal so that logs can be searched."""
    for line in message.split("\n"):
        text = f"{label}: {printable(line)}"
        if sys.stderr.isatty():
            text = textwrap.fill(
                text,
                width_of(sys.stderr),
                subsequent_indent="  ",
                break_long_words=False,
                break_on_hyphens=False,
            )
        if has_colour(sys.stderr):
            text = f"\x1b[1;{_COLOURS[label]}m{label}\x1b[0m{text[len(label) :]}"
        tell(text)


def tell(text: str) -> None:
    """Print on standard error, even if `--quiet`."""
    with suppress(OSError):
        print(text, file=sys.stderr, flush=True)


def remark(text: str) -> None:
    """Print on standard error, unless `--quiet`."""
    if _LOG.isEnabledFor(logging.WARNING):
        tell(printable(text))


def preview(result: "Shown") -> None:
    """Show someone who is watching the gist of what went to a file."""
    if sys.stderr.isatty():
        from casecohort_cli.render.formats import page_of
        from casecohort_cli.render.terminal import page_text

        tell(page_text(page_of(result), width_of(sys.stderr), has_colour(sys.stderr)).rstrip())


@contextmanager
def progress_bar(noun: str) -> Iterator[Callable[[int, int], None] | None]:
    """A function to call with the work done and its total; None if nobody is watching."""
    if not sys.stderr.isatty() or not _LOG.isEnabledFor(logging.WARNING):
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    columns = noun, BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
    bar = Progress(
        *columns,
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    task = bar.add_task(noun)

    def report(done: int, total: int) -> None:
        bar.update(task, completed=done, total=total)
        # Only while work is under way, so that no warning lands inside the bar.
        if done < total:
            bar.start()
        elif bar.live.is_started:
            bar.stop()

    try:
        yield report
    finally:
        if bar.live.is_started:
            bar.stop()
