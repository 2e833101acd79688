"""Checks of the arguments that the public functions share."""

from casecohort_cli.errors import SpecError


def whole_number(value: object, name: str, least: int) -> int:
    """The value as an int, if it is a whole number of at least `least`."""
    if isinstance(value, bool) or not hasattr(value, "__index__") or value.__index__() < least:
        raise SpecError(f"`{name}` must be a whole number, {least} or more, not {value!r}.")
    return int(value.__index__())
