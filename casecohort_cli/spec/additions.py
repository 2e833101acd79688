"""`KEY+` in a variant or in `--set`, which adds to a list where `KEY` would replace it.

The sign counts only after one of the spec's own keys. A user's name, such as the derived column
`CD4+`, is left as it is.
"""

import typing
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from typing import Any

from casecohort_cli.spec.fields import SpecSection
from casecohort_cli.spec.merging import Override, assign, expanded, merge
from casecohort_cli.spec.study import Study
from casecohort_cli.spec.validate import inner_section


def changed(
    content: Mapping[str, Any], change: Mapping[str, Any], overrides: Sequence[Override]
) -> dict[str, Any]:
    """`content` under a variant's `change`, and then under the command line's `overrides`.

    Additions come last, so a list that `--set` replaces still gains what each variant adds to it.
    """
    additions = list(_additions_in(change, ()))
    result = merge(content, _without_additions(change, ()))
    for keys, value in overrides:
        if _adds(keys):
            additions.append((keys, value))
            continue
        result = assign(result, keys, value)
        if value is None:
            additions = [one for one in additions if _unsigned(one[0])[: len(keys)] != keys]
    for signed, items in additions:
        *parents, key = _unsigned(signed)
        section = reduce(expanded, parents, result)
        result = assign(result, (*parents, key), _extended(key, section.get(key), items))
    return result


def _additions_in(change: Mapping[str, Any], path: tuple[str, ...]) -> Iterator[Override]:
    for key, value in change.items():
        if _adds((*path, key)):
            yield (*path, key), value
        elif isinstance(value, dict):
            yield from _additions_in(value, (*path, key))


def _without_additions(change: Mapping[str, Any], path: tuple[str, ...]) -> dict[str, Any]:
    return {
        key: _without_additions(value, (*path, key)) if isinstance(value, dict) else value
        for key, value in change.items()
        if not _adds((*path, key))
    }


def _unsigned(keys: Sequence[str]) -> tuple[str, ...]:
    return (*keys[:-1], keys[-1].removesuffix("+"))


def _adds(keys: Sequence[str]) -> bool:
    """Whether the path ends in a sign after one of the spec's own lists."""
    if not str(keys[-1]).endswith("+"):
        return False
    *parents, name = _unsigned(keys)
    section: type[SpecSection] | None = Study
    for parent in parents:
        section = _section_at(section, parent) if section else None
    if section is None or name not in section.model_fields:
        return False
    return name in ("categorical", "predictors") or _is_list(section.model_fields[name].annotation)


def _is_list(annotation: Any) -> bool:
    """Of any length, and perhaps optional."""
    arguments = typing.get_args(annotation)
    if typing.get_origin(annotation) is tuple:
        return arguments[-1] is Ellipsis
    return typing.get_origin(annotation) is not dict and any(map(_is_list, arguments))


def _section_at(section: type[SpecSection], key: str) -> type[SpecSection] | None:
    field = section.model_fields.get(key)
    if field is None or typing.get_origin(field.annotation) is dict:
        return None
    return inner_section(field.annotation)


def _extended(key: str, old: Any, new: Any) -> list[Any] | dict[str, Any]:
    """`categorical` and `predictors` are lists that may also be written as mappings."""
    old_items = expanded({key: old}, key)
    new_items = expanded({key: new}, key)
    if key == "categorical":
        # A column that is only named again keeps its reference level.
        references = {name: level for name, level in new_items.items() if level is not None}
        return new_items | old_items | references
    if key == "predictors":
        terms = old_items | new_items
        return {one: [*_listed(old_items.get(one)), *_listed(new_items.get(one))] for one in terms}
    return [*_listed(old), *_listed(new)]


def _listed(value: Any) -> list[Any]:
    if value is None:
        return []
    return value if isinstance(value, list) else [value]
