"""Rewrite the files that are made from the source: `python scripts/generate.py`."""

import inspect
import json
from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import Any

from typer.main import get_command

from casecohort_cli.commands.app import make_app
from casecohort_cli.spec.study import Study

ROOT = Path(__file__).resolve().parent.parent

_INTRODUCTION = """# Commands

This page is generated from `casecohort --help` by `scripts/generate.py`.
[Pipelines](pipelines.md) has the exit statuses and what all commands share.
"""


def generated() -> dict[Path, str]:
    return {ROOT / "specs/study.schema.json": schema(), ROOT / "docs/commands.md": reference()}


def schema() -> str:
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return json.dumps(dialect | Study.model_json_schema(), indent=2) + "\n"


def reference() -> str:
    group: Any = get_command(make_app())
    pages = ("\n".join(_command(name, command)) for name, command in group.commands.items())
    return "\n".join([_INTRODUCTION, *pages])


def _command(name: str, command: Any) -> Iterator[str]:
    summary, example = inspect.cleandoc(command.help).split("\n\nExample: ")
    yield from (f"## {name}", "", summary, "", f"    {example}", "")
    yield from ("| Argument or option | Meaning |", "|---|---|")
    for parameter in command.params:
        yield f"| `{_usage(parameter)}` | {parameter.help} |"
    yield ""


def _usage(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return str(parameter.metavar or parameter.name.upper())
    kind = parameter.type_descriptor.annotation
    choices = "\\|".join(kind) if kind in StrEnum.__subclasses__() else ""
    return " ".join(filter(None, (", ".join(parameter.opts), parameter.metavar or choices)))


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text, encoding="utf-8")
