"""One self-contained HTML page for a result."""

from casecohort_cli.render.formats import Shown


def report(result: Shown) -> str:
    raise NotImplementedError
