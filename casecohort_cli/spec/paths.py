"""Paths that know where they were written, and so which folder they start from."""

from collections.abc import Callable, Iterator
from typing import Annotated, Any

from pydantic import WrapValidator

from casecohort_cli.spec.fields import SpecSection, Text


class _CommandLineText(str):
    """Any text that came by `--set` or `--data`."""


class WrittenPath(str):
    """A path starts from the spec's folder, or from the working folder if it was typed there."""

    from_command_line: bool = False


def from_command_line(value: Any) -> Any:
    """Mark every text inside a value, so that any of them that is a path keeps its origin."""
    if isinstance(value, dict):
        return {key: from_command_line(item) for key, item in value.items()}
    if isinstance(value, list):
        return [from_command_line(item) for item in value]
    return _CommandLineText(value) if isinstance(value, str) else value


def paths_in(value: object) -> Iterator[WrittenPath]:
    """Every file that a validated spec, or a part of one, names."""
    if isinstance(value, WrittenPath):
        yield value
    elif isinstance(value, SpecSection):
        for _, item in value:
            yield from paths_in(item)
    elif isinstance(value, tuple):
        for item in value:
            yield from paths_in(item)


def _with_origin(value: Any, as_text: Callable[[Any], str]) -> WrittenPath:
    path = WrittenPath(as_text(value))
    path.from_command_line = isinstance(value, _CommandLineText)
    return path


# The type of any key that names a file.
FilePath = Annotated[Text, WrapValidator(_with_origin)]
