"""A spec, its overrides and its variants, resolved to one `Study` at a time."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from numbers import Integral
from pathlib import Path
from typing import Any

from casecohort_cli.errors import Problems, SpecError, nearest
from casecohort_cli.spec import rules
from casecohort_cli.spec.document import MOST_DEPTH, Document, KeyPath, parse_value, read_document
from casecohort_cli.spec.study import ALL, SHORT_FORMS, Study
from casecohort_cli.spec.validate import dotted, validate

# The name in a scan or a plan of a spec that has no variants.
BASE = "base"

Override = tuple[tuple[str, ...], Any]


@dataclass(frozen=True)
class Spec:
    """A spec as `load_spec` returns it. Pass it to the analyses; its attributes are private."""

    document: Document
    folder: Path
    overrides: tuple[Override, ...] = ()

    @property
    def variants(self) -> list[str]:
        return list(self._variant_changes())

    @property
    def analyses(self) -> list[str | None]:
        """The variants' names, or None alone for a spec that has none."""
        return [*self.variants] or [None]

    def chosen(self, variant: str | None) -> list[str | None]:
        """The one variant asked for, or else every analysis."""
        return self.analyses if variant is None else [variant]

    def label(self, variant: str | None) -> str:
        """What to call an analysis beside others: its variant's name, or else its file's."""
        return variant or Path(self.document.name).stem

    def overridden(self, settings: Sequence[str] = (), data: str | None = None) -> "Spec":
        """This spec under `--set` and `--data`."""
        added = [_parse_setting(text) for text in settings]
        added += [] if data is None else [(("data", "path"), data)]
        return replace(self, overrides=(*self.overrides, *added))

    def variant(self, name: str | None = None) -> "Variant":
        """Merge a variant over the rest, and validate the outcome."""
        changes = self._variant_changes()
        if name is not None and name not in changes:
            raise SpecError(
                f"{self.document.name} has no variant {name!r}. {nearest(name, changes)}"
            )
        change = {} if name is None else changes[name]
        if isinstance(change.get("data"), str):  # as with --data, the file's options stay
            change = {**change, "data": {"path": change["data"]}}
        content = _merge(self.document.content, change)
        skipped = [keys for keys, _ in self.overrides if _removes_parent(change, keys)]
        for keys, value in self.overrides:
            content = content if keys in skipped else _assign(content, keys, value)
        content = {key: value for key, value in content.items() if key != "variants"}
        study = validate(Study, content, lambda path: self.place(path, name))
        notices = tuple(
            f"--set {dotted(keys)} does not apply to the variant {name!r}, which removes that part."
            for keys in skipped
        )
        variant = Variant(self, name, study, notices)
        variant.check_rules()
        return variant

    def place(self, path: KeyPath, variant: str | None) -> str:
        """Where the key at `path` was written."""
        if any(path[: len(keys)] == keys for keys, _ in self.overrides):
            return "command line"
        lines = self.document.lines
        for end in range(len(path), 0, -1):
            if variant is not None and ("variants", variant, *path[:end]) in lines:
                return self.document.place(("variants", variant, *path))
            if path[:end] in lines:
                break
        return self.document.place(path)

    def _variant_changes(self) -> dict[str, dict[str, Any]]:
        content = self.document.content
        for keys, value in self.overrides:
            content = _assign(content, keys, value) if keys[0] == "variants" else content
        variants = content.get("variants") or {}
        if not isinstance(variants, dict) or not all(
            isinstance(change, dict | None) and "variants" not in (change or {})
            for change in variants.values()
        ):
            raise SpecError(
                f"{self.document.place(('variants',))}: variants: write each as "
                "`name: {key: value}`, with no variants inside it."
            )
        return {name: change or {} for name, change in variants.items()}


@dataclass(frozen=True)
class Variant:
    """One analysis of a spec: its `Study`, and the way back to the lines that wrote it."""

    spec: Spec
    name: str | None
    study: Study
    notices: tuple[str, ...] = ()

    def place(self, path: KeyPath) -> str:
        """`study.yaml, line 7: model.ties`."""
        return f"{self.spec.place(path, self.name)}: {dotted(path)}"

    def error(self, path: KeyPath, problem: str) -> SpecError:
        return SpecError(f"{self.place(path)}: {problem}")

    @contextmanager
    def key(self, *path: str | int) -> Iterator[None]:
        """Lay each spec error raised inside at this key's door."""
        try:
            yield
        except SpecError as error:
            raise self.error(path, str(error)) from None

    def resolve(self, path: str) -> str:
        """A path from the spec as seen from the working folder."""
        if path == "-" or any(_holds(value, path) for _, value in self.spec.overrides):
            return path
        full = Path(os.path.normpath(self.spec.folder / os.path.expanduser(path)))
        return str(full.relative_to(Path.cwd()) if full.is_relative_to(Path.cwd()) else full)

    def paths(self) -> list[str]:
        """Every file that this analysis reads, apart from the spec."""
        return [self.resolve(path) for path in self._written_paths()]

    def as_written(self, message: str) -> str:
        """With the spec's own names for its files, so that a result is the same from any folder."""
        for path in self._written_paths():
            message = message.replace(self.resolve(path), path)
        return message

    def _written_paths(self) -> list[str]:
        data, risk = self.study.data, self.study.risk
        profiles = [risk.profiles] if risk and isinstance(risk.profiles, str) else []
        return [data.path, *(file.path for file in data.join), *profiles]

    def check_rules(self) -> None:
        problems = Problems()
        problems.found += [self.error(path, text) for path, text in rules.faults(self.study)]
        if ("calibration",) in self.spec.document.blanks and self.study.calibration is None:
            advice = "is blank. Write `calibration: {}` for the defaults, or remove the line."
            problems.found.append(self.error(("calibration",), advice))
        problems.settle()


SpecLike = Spec | str | os.PathLike[str] | Mapping[str, Any]


def read_spec(source: SpecLike) -> Spec:
    """Parse a spec, leaving each variant to be validated when it is used."""
    if isinstance(source, Spec):
        return source
    if isinstance(source, Mapping):
        return Spec(Document("the spec", _plain(source)), Path.cwd())
    if not isinstance(source, str | os.PathLike):
        raise SpecError(f"A spec is a path, a mapping or a loaded spec, not {type(source)}.")
    path = os.fspath(source)
    return Spec(read_document(path), Path.cwd() if path == "-" else Path(path).parent.resolve())


def load_spec(source: SpecLike) -> Spec:
    """Read and validate a spec, with all its variants, from a path or a mapping."""
    spec = read_spec(source)
    problems = Problems()
    for name in spec.analyses:
        with problems.gather():
            spec.variant(name)
    problems.settle()
    return spec


def _plain(value: Any, depth: int = 0) -> Any:
    """A copy of Python data in the forms that YAML gives."""
    if depth > MOST_DEPTH:
        raise SpecError(f"The spec is nested deeper than the limit of {MOST_DEPTH} levels.")
    if isinstance(value, Mapping):
        return {str(key): _plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, depth + 1) for item in value]
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Integral) and not isinstance(value, int):  # numpy's
        return int(value)
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _parse_setting(text: str) -> Override:
    key, equals, value = text.partition("=")
    keys = tuple(key.strip().split("."))
    if not equals or not all(keys) or not value.strip() or len(keys) > MOST_DEPTH:
        raise SpecError(f"--set {text}: write KEY=VALUE, such as --set model.ties=breslow.")
    return keys, parse_value(value, f"--set {key}")


def _expanded(content: Mapping[str, Any], key: str) -> dict[str, Any]:
    """The mapping under `key`, even if it was written in its one-value form."""
    value = content.get(key)
    if isinstance(value, dict):
        return value
    if key == "categorical" and value is not None:
        return dict.fromkeys(map(str, value if isinstance(value, list) else [value]))
    if key == "predictors" and value is not None:
        return {ALL: value}
    return {SHORT_FORMS[key]: value} if key in SHORT_FORMS and value is not None else {}


def _merge(content: Mapping[str, Any], change: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(content)
    for key, value in change.items():
        if value is None and (key in merged or not content):
            merged.pop(key, None)
        elif not isinstance(value, dict):
            merged[key] = value
        elif content.get(key) is not None or not _only_removes(value):
            merged[key] = _merge(_expanded(content, key), value)
    return merged


def _only_removes(change: Any) -> bool:
    """Removing keys from a section that is absent must not bring the section about."""
    if isinstance(change, dict):
        return bool(change) and all(map(_only_removes, change.values()))
    return change is None


def _assign(content: Mapping[str, Any], keys: Sequence[str], value: Any) -> dict[str, Any]:
    key, *rest = keys
    if value is None and key not in content and rest:
        return dict(content)
    if value is None and key in content and not rest:
        return {name: item for name, item in content.items() if name != key}
    return {**content, key: _assign(_expanded(content, key), rest, value) if rest else value}


def _removes_parent(change: Any, keys: Sequence[str]) -> bool:
    for key in keys[:-1]:
        if not isinstance(change, dict) or key not in change:
            return False
        if (change := change[key]) is None:
            return True
    return False


def _holds(value: Any, text: str) -> bool:
    if isinstance(value, dict | list):
        return any(_holds(v, text) for v in (value.values() if isinstance(value, dict) else value))
    return bool(value == text)
