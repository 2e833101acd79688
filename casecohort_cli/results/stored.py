"""Stored JSON back to results, or a refusal that says why."""

import json
import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from casecohort_cli.errors import DataError
from casecohort_cli.results.estimates import frame_of
from casecohort_cli.results.fit import Comparison, Failure, Provenance, Result
from casecohort_cli.results.plain import FORMAT
from casecohort_cli.results.plan import Plan
from casecohort_cli.results.tabular import Risks, Scan

Stored = Result | Comparison | Risks | Scan | Plan
Shape = TypeVar("Shape")


def load_result(source: str | os.PathLike[str] | Mapping[str, Any]) -> Stored:
    """Open the JSON of `fit`, `compare`, `risk`, `scan` or `plan`. `-` is standard input."""
    if isinstance(source, Mapping):
        return _revive(source, "The result")
    path = os.fspath(source)
    return parse_result(read_bytes(path), "standard input" if path == "-" else path)


def read_bytes(path: str) -> bytes:
    try:
        return sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes()
    except OSError as error:
        raise DataError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None


def parse_result(raw: bytes, name: str) -> Stored:
    if not raw.strip():
        raise DataError(f"{name} is empty. Give it a result written with `--format json`.")
    if name.lower().endswith((".yaml", ".yml")):
        raise DataError(f"{name} is a spec. Store its result first: `fit {name} -o result.json`.")
    try:
        content = json.loads(raw)
    except (ValueError, RecursionError) as error:
        raise damaged(name, f"it is not whole JSON ({error})") from None
    return _revive(content, name)


def damaged(name: str, fault: str) -> DataError:
    return DataError(
        f"{name} is damaged, or is not a casecohort result: {fault}. "
        "Write it again with `--format json`."
    )


def shaped(shape: type[Shape], content: Any, name: str) -> Shape:
    """Plain data as a dataclass, with every field's type checked."""
    from pydantic import TypeAdapter, ValidationError

    try:
        return TypeAdapter(shape).validate_python(content)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        raise damaged(name, f"{place}: {first['msg'].lower()}") from None


def _revive(content: Any, name: str) -> Stored:
    version = content.get("format") if isinstance(content, Mapping) else None
    if type(version) is not int or version < 1:
        raise damaged(name, "it has no `format` number")
    if version > FORMAT:
        raise DataError(
            f"{name} has format {version}, and this casecohort reads up to {FORMAT}. "
            "Upgrade casecohort."
        )
    try:
        return _by_shape(content, name)
    except (KeyError, TypeError, AttributeError, ValueError, OverflowError) as error:
        raise damaged(name, f"a field is lacking or of the wrong kind ({error})") from None


def _by_shape(content: Mapping[str, Any], name: str) -> Stored:
    if "analyses" in content:
        return Comparison(
            {str(one["variant"]): _analysis(one, name) for one in content["analyses"]}
        )
    if "designs" in content:
        return shaped(Plan, _renamed(content, "designs"), name)
    if "counts" in content or "model" in content:
        return shaped(Result, _renamed(content, "estimates"), name)
    shared: dict[str, Any] = {
        "frame": frame_of(content["estimates"]),
        "title": content["title"],
        "confidence": content["confidence"],
        "warnings": shaped(tuple[str, ...], content["warnings"], name),
    }
    if "provenance" not in content:
        return Risks(**shared)
    return Scan(**shared, provenance=shaped(dict[str, Provenance], content["provenance"], name))


def _analysis(content: Mapping[str, Any], name: str) -> Result | Failure:
    if "error" in content:
        return shaped(Failure, content, name)
    return shaped(Result, _renamed(content, "estimates"), name)


def _renamed(content: Mapping[str, Any], key: str) -> dict[str, Any]:
    return {**content, key: [{**row, "from_": row["from"]} for row in content[key]]}
