"""Results as the plain data that JSON holds."""

import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

FORMAT = 1
# Field metadata: left out of the JSON while it has no value, or always.
OPTIONAL = {"stored": "if set"}
UNSTORED = {"stored": "never"}


def plain(value: Any) -> Any:
    """Dicts, lists, text and finite numbers. The attribute `from_` is the key `from`."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if not is_dataclass(value):
        return value
    return {
        field.name.rstrip("_"): plain(getattr(value, field.name))
        for field in fields(value)
        if field.metadata != UNSTORED
        and not (field.metadata == OPTIONAL and getattr(value, field.name) is None)
    }
