"""Results as the plain data that JSON holds."""

import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

from casecohort_cli.notices import Notice
from casecohort_cli.quick_dataclass import dataclass

FORMAT = 1
# Field metadata: left out of the JSON while it has no value, or always.
OPTIONAL = {"stored": "if set"}
UNSTORED = {"stored": "never"}
# The attributes whose key in the JSON differs from their name.
KEYS = {"from_": "from", "risk_model": "model"}


@dataclass(frozen=True, kw_only=True, eq=False)
class Noticed:
    """A result that carries notices. None of them names a row."""

    notices: tuple[Notice, ...] = ()

    @property
    def warnings(self) -> tuple[str, ...]:
        """The notices' texts."""
        return tuple(notice.text for notice in self.notices)


def plain(value: Any) -> Any:
    """Dicts, lists, text and finite numbers."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, Notice):
        return {"code": value.code, "text": value.text}
    if not is_dataclass(value):
        return value
    content = {"warnings": list(value.warnings)} if isinstance(value, Noticed) else {}
    for field in fields(value):
        item = getattr(value, field.name)
        if field.metadata != UNSTORED and not (field.metadata == OPTIONAL and item is None):
            content[KEYS.get(field.name, field.name)] = plain(item)
    return content
