"""Stored JSON back to results, or a refusal that says why."""

import json
import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from casecohort_cli.errors import DataError
from casecohort_cli.notices import Notice
from casecohort_cli.results.characteristics import Characteristics
from casecohort_cli.results.design import Description
from casecohort_cli.results.estimates import frame_of
from casecohort_cli.results.evaluation import Evaluation
from casecohort_cli.results.fit import Checked, Comparison, Failure, Provenance, Result
from casecohort_cli.results.plain import FORMAT
from casecohort_cli.results.plan import Plan
from casecohort_cli.results.pooled import Pooled, PooledScan, PooledSource, Subgroups
from casecohort_cli.results.preparation import Recoded
from casecohort_cli.results.tabular import MarkerNotice, Risks, Scan

Stored = (
    Result
    | Comparison
    | Risks
    | Scan
    | Plan
    | Checked
    | Characteristics
    | Evaluation
    | Subgroups
    | Pooled
    | PooledScan
)
Shape = TypeVar("Shape")


def load_result(source: str | os.PathLike[str] | Mapping[str, Any]) -> Stored:
    """Open the JSON that any command wrote. `-` is standard input."""
    if isinstance(source, Mapping):
        return _revive(source, "The result")
    path = os.fspath(source)
    return parse_result(read_bytes(path), "standard input" if path == "-" else path)


def read_bytes(path: str) -> bytes:
    """The content of a file, or of standard input for `-`."""
    try:
        return sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes()
    except OSError as error:
        raise DataError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None


def parse_result(raw: bytes, name: str) -> Stored:
    """The result that these bytes hold. `name` is what messages call them."""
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
    """The error for a result that cannot be trusted."""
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
    """A result does not name its type, so its keys tell."""
    if "analyses" in content:
        analyses = content["analyses"]
        return Comparison({str(one["variant"]): _analysis(one, name) for one in analyses})
    if "checked" in content:
        checked = {str(one["variant"]): _with_notices(one) for one in content["checked"]}
        return Checked(shaped(dict[str, Description], checked, name))
    if "risk_groups" in content:
        return shaped(Evaluation, _as_attributes(content, "estimates"), name)
    if "designs" in content:
        return shaped(Plan, _as_attributes(content, "designs"), name)
    if "groups" in content:
        return shaped(Characteristics, content, name)
    if "overall" in content:
        return shaped(Subgroups, content, name)
    if "sources" in content and "tests" in content:
        return shaped(Pooled, content, name)
    if "counts" in content or "model" in content:
        return _fit(content, name)
    return _rows(content, name)


def _analysis(content: Mapping[str, Any], name: str) -> Result | Failure:
    return shaped(Failure, content, name) if "error" in content else _fit(content, name)


def _fit(content: Mapping[str, Any], name: str) -> Result:
    attributes = _as_attributes(content, "estimates")
    return shaped(Result, {**attributes, "risk_model": content["model"]}, name)


def _rows(content: Mapping[str, Any], name: str) -> Risks | Scan | PooledScan:
    shared: dict[str, Any] = {
        "frame": frame_of(content["estimates"]),
        "title": content["title"],
        "confidence": content["confidence"],
        "notices": shaped(tuple[Notice, ...], _with_notices(content)["notices"], name),
    }
    if "sources" in content:
        sources = shaped(tuple[PooledSource, ...], content["sources"], name)
        return PooledScan(**shared, version=str(content["version"]), sources=sources)
    if "provenance" not in content:
        return Risks(**shared)
    if "marker_notices" in content:
        shared["marker_notices"] = shaped(tuple[MarkerNotice, ...], content["marker_notices"], name)
    if "recodings" in content:
        shared["recodings"] = shaped(dict[str, tuple[Recoded, ...]], content["recodings"], name)
    return Scan(**shared, provenance=shaped(dict[str, Provenance], content["provenance"], name))


def _as_attributes(content: Mapping[str, Any], rows: str) -> dict[str, Any]:
    """With the key `from`, in each item of the list `rows`, under its attribute's name."""
    renamed = [{**row, "from_": row["from"]} for row in content[rows]]
    return {**_with_notices(content), rows: renamed}


def _with_notices(content: Mapping[str, Any]) -> dict[str, Any]:
    """Version 0.1 stored the warnings' texts alone."""
    if "notices" in content:
        return dict(content)
    notices = [{"code": "unclassified", "text": text} for text in content["warnings"]]
    return {**content, "notices": notices}
