"""Variants and command-line settings, laid over a spec's plain content."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter
from typing import Any

from casecohort_cli.errors import SpecError
from casecohort_cli.spec.document import MOST_DEPTH, parse_value
from casecohort_cli.spec.expressions import parse_expression
from casecohort_cli.spec.fields import ALL, SHORT_FORMS

Override = tuple[tuple[str, ...], Any]


def parse_setting(text: str) -> Override:
    """The keys and the value of one `--set KEY=VALUE`."""
    key, equals, value = text.partition("=")
    keys = tuple(key.strip().split("."))
    if not equals or not all(keys) or not value.strip() or len(keys) > MOST_DEPTH:
        raise SpecError(f"--set {text}: write KEY=VALUE, such as --set model.ties=breslow.")
    return keys, parse_value(value, f"--set {key}")


def expanded(content: Mapping[str, Any], key: str) -> dict[str, Any]:
    """The mapping under `key`, even if it was written in its one-value form."""
    value = content.get(key)
    if isinstance(value, dict):
        return value
    if key == "categorical" and value is not None:
        return dict.fromkeys(map(str, value if isinstance(value, list) else [value]))
    if key == "predictors" and value is not None:
        return {ALL: value}
    return {SHORT_FORMS[key]: value} if key in SHORT_FORMS and value is not None else {}


def merge(content: Mapping[str, Any], change: Mapping[str, Any]) -> dict[str, Any]:
    """`change` over `content`, key by key. A null removes a key."""
    merged = dict(content)
    for key, value in change.items():
        if value is None and (key in merged or not content):
            merged.pop(key, None)
        elif not isinstance(value, dict):
            merged[key] = value
        elif content.get(key) is not None or not _only_removes(value):
            merged[key] = merge(expanded(content, key), value)
    return merged


def _only_removes(change: Any) -> bool:
    """Removing keys from a section that is absent must not bring the section about."""
    if isinstance(change, dict):
        return bool(change) and all(map(_only_removes, change.values()))
    return change is None


def assign(content: Mapping[str, Any], keys: Sequence[str], value: Any) -> dict[str, Any]:
    """`content` with the key at this path replaced, or removed by a null."""
    key, *rest = keys
    if value is None and key not in content and rest:
        return dict(content)
    if value is None and key in content and not rest:
        return {name: item for name, item in content.items() if name != key}
    return {**content, key: assign(expanded(content, key), rest, value) if rest else value}


def removes_parent(change: Any, keys: Sequence[str]) -> bool:
    """Whether a variant removes a section in which `keys` lie."""
    for key in keys[:-1]:
        if not isinstance(change, dict) or key not in change:
            return False
        change = change[key]
        if change is None:
            return True
    return False


def in_order_of_use(derive: Mapping[str, str]) -> dict[str, str]:
    """Each derived column after those that it uses.

    A redefined column keeps its place in a merge, and so may precede a helper that is new.
    An order that works is left alone, and so is a circular one, which is reported when it is read.
    """
    uses = {name: _names_in(text) & derive.keys() for name, text in derive.items()}
    place = {name: number for number, name in enumerate(derive)}
    if all(place[used] < place[name] for name in derive for used in uses[name]):
        return dict(derive)
    sorter = TopologicalSorter({name: sorted(used) for name, used in uses.items()})
    try:
        return {name: derive[name] for name in sorter.static_order()}
    except CycleError:
        return dict(derive)


def _names_in(text: str) -> set[str]:
    with suppress(SpecError):
        return {text, *parse_expression(text).columns}
    return {text}
