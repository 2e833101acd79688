"""Plain data to a model, with errors that give the line, the key and the nearest name."""

import re
import typing
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from pydantic import ValidationError

from casecohort_cli.errors import SpecError, nearest
from casecohort_cli.spec.document import KeyPath
from casecohort_cli.spec.fields import SpecSection

Validated = TypeVar("Validated", bound=SpecSection)

_MOST_ERRORS = 20
_EXPECTED = {
    "model_type": "expected `key: value` pairs",
    "dict_type": "expected `key: value` pairs",
    "tuple_type": "expected a list",
    "string_type": "expected a name or text",
    "string_too_short": "expected a name or text",
    "float_parsing": "expected a number",
    "float_type": "expected a number",
    "int_parsing": "expected a whole number",
    "int_type": "expected one number or word",
}
# pydantic adds the member of a union to an error's path.
_UNION_MEMBER = re.compile(r"int|float|str|\[key\]|(dict|function-\w+|constrained-\w+)(\[.*)?")


def dotted(path: KeyPath) -> str:
    """`model.phase_one`."""
    return ".".join(part for part in path if isinstance(part, str))


def validate(
    model: type[Validated], content: Mapping[str, Any], place: Callable[[KeyPath], str]
) -> Validated:
    """Build `model`, or raise one error with a line for each fault."""
    try:
        return model.model_validate(content)
    except ValidationError as error:
        faults = error.errors(include_url=False)
    problems: dict[KeyPath, str] = {}
    for fault in faults[:_MOST_ERRORS]:
        path = tuple(part for part in fault["loc"] if not _UNION_MEMBER.fullmatch(str(part)))
        if not any(seen[: len(path)] == path for seen in problems):
            problems[path] = _explain(model, path, fault)
    raise SpecError(
        "\n".join(f"{place(path)}: {dotted(path)}: {text}" for path, text in problems.items())
    )


def _explain(model: type[SpecSection], path: KeyPath, fault: Mapping[str, Any]) -> str:
    kind = fault["type"]
    given = repr(fault["input"])[:60]
    if kind == "missing":
        return "this key is required." if isinstance(path[-1], str) else "a value is lacking."
    if kind == "extra_forbidden":
        return f"unknown key. {_suggest_key(model, path)}"
    if kind == "literal_error":
        choices = re.findall(r"'(.*?)'", fault["ctx"]["expected"])
        return f"{given} is not allowed. {nearest(str(fault['input']), choices)}"
    if kind == "value_error":
        return str(fault["ctx"]["error"])
    expected = _EXPECTED.get(kind) or fault["msg"].replace("Input should be", "expected a value")
    return f"{expected}, not {'nothing' if fault['input'] is None else given}."


def _suggest_key(model: type[SpecSection], path: KeyPath) -> str:
    key = str(path[-1])
    if key.endswith("+"):
        return "`+` adds to a list, in a variant or in --set, as in `model: {phase_one+: [bmi]}`."
    section = model
    for part in path[:-1]:
        if part in section.model_fields:
            section = inner_section(section.model_fields[str(part)].annotation) or section
    homes = [
        name
        for name, field in model.model_fields.items()
        if key in (inner_section(field.annotation) or SpecSection).model_fields
    ]
    if f"baseline_{key}" in section.model_fields:
        return f"Did you mean 'baseline_{key}'? Those of the draw belong under `sampling`."
    if key in model.model_fields:
        return "It belongs at the top level; check the indentation."
    if homes:
        return f"It belongs under {' or '.join(f'`{home}`' for home in homes)}."
    return nearest(key, section.model_fields)


def inner_section(annotation: Any) -> type[SpecSection] | None:
    """The section inside an annotation such as `Sampling | None`."""
    if isinstance(annotation, type) and issubclass(annotation, SpecSection):
        return annotation
    return next(filter(None, map(inner_section, typing.get_args(annotation))), None)
