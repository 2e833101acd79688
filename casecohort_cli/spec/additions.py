"""`KEY+` in a variant or in `--set`, which adds to a list where `KEY` would replace it.

The sign counts only after one of the spec's own keys. A user's name, such as the derived column
`CD4+`, is left as it is.
"""

import typing
from collections.abc import Mapping, Sequence
from typing import Any

from casecohort_cli.spec.fields import Section
from casecohort_cli.spec.study import Study
from casecohort_cli.spec.validate import inner_section


def with_additions(
    content: Mapping[str, Any], change: Mapping[str, Any], section: type[Section] = Study
) -> dict[str, Any]:
    """The `change` to `content`, with each `KEY+` turned into `KEY` and its whole list."""
    plain = {key: value for key, value in change.items() if not _adds(section, key)}
    for key, value in plain.items():
        if isinstance(value, dict) and (inner := _section_at(section, key)):
            plain[key] = with_additions(_mapping(content.get(key)), value, inner)
    for key, items in change.items():
        if _adds(section, key):
            name = key.removesuffix("+")
            plain[name] = _extended(plain.get(name, content.get(name)), items)
    return plain


def setting_with_addition(
    content: Mapping[str, Any], keys: Sequence[str], value: Any
) -> tuple[tuple[str, ...], Any]:
    """The same for one `--set`: its keys without the sign, and the whole list."""
    section: type[Section] | None = Study
    for key in keys[:-1]:
        section = _section_at(section, key) if section else None
        content = _mapping(content.get(key))
    if section is None or not _adds(section, keys[-1]):
        return tuple(keys), value
    name = keys[-1].removesuffix("+")
    return (*keys[:-1], name), _extended(content.get(name), value)


def _adds(section: type[Section], key: str) -> bool:
    field = section.model_fields.get(key.removesuffix("+"))
    return key.endswith("+") and field is not None and _is_list(field.annotation)


def _is_list(annotation: Any) -> bool:
    """Of any length, and perhaps optional."""
    arguments = typing.get_args(annotation)
    if typing.get_origin(annotation) is tuple:
        return arguments[-1] is Ellipsis
    return typing.get_origin(annotation) is not dict and any(map(_is_list, arguments))


def _section_at(section: type[Section], key: str) -> type[Section] | None:
    field = section.model_fields.get(key)
    if field is None or typing.get_origin(field.annotation) is dict:
        return None
    return inner_section(field.annotation)


def _mapping(value: Any) -> Mapping[str, Any]:
    """A section's one-value form holds no list, and so counts as empty."""
    return value if isinstance(value, dict) else {}


def _extended(old: Any, new: Any) -> list[Any]:
    return [*_listed(old), *_listed(new)]


def _listed(value: Any) -> list[Any]:
    if value is None:
        return []
    return value if isinstance(value, list) else [value]
