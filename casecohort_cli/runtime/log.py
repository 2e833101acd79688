"""The package's logger. The command line prints its records; a program may route them."""

import logging
from collections.abc import Iterable

from casecohort_cli.notices import Notice

LOG = logging.getLogger("casecohort_cli")


def warn(notices: Iterable[Notice], label: str | None = None) -> None:
    """Log each notice once, with its rows named."""
    for text in dict.fromkeys(map(str, notices)):
        LOG.warning("%s", f"{label}: {text}" if label else text)
