"""A spec, its overrides and its variants, resolved to one `Study` at a time."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from numbers import Integral
from pathlib import Path
from typing import Any

from casecohort_cli.errors import Problems, SpecError, nearest
from casecohort_cli.notices import Notice
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.spec import rules
from casecohort_cli.spec.additions import changed
from casecohort_cli.spec.document import MOST_DEPTH, KeyPath, YamlDocument, read_document
from casecohort_cli.spec.merging import (
    Override,
    assign,
    in_order_of_use,
    parse_setting,
    removes_parent,
)
from casecohort_cli.spec.paths import WrittenPath, from_command_line, paths_in
from casecohort_cli.spec.study import Study
from casecohort_cli.spec.validate import dotted, validate

# The name in a scan or a plan of a spec that has no variants.
BASE = "base"


@dataclass(frozen=True)
class Spec:
    """A spec as `load_spec` returns it. Pass it to the analyses; its attributes are private."""

    document: YamlDocument
    folder: Path
    overrides: tuple[Override, ...] = ()

    @property
    def variants(self) -> list[str]:
        """The variants' names, in the order written."""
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
        added = [parse_setting(text) for text in settings]
        if data is not None:
            added.append((("data", "path"), data))
        marked = ((keys, from_command_line(value)) for keys, value in added)
        return replace(self, overrides=(*self.overrides, *marked))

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
        skipped = [keys for keys, _ in self.overrides if removes_parent(change, keys)]
        applied = [(keys, value) for keys, value in self.overrides if keys not in skipped]
        content = changed(self.document.content, change, applied)
        content = {key: value for key, value in content.items() if key != "variants"}
        study = validate(Study, content, lambda path: self.place(path, name))
        if content.get("derive") != self.document.content.get("derive"):
            study = study.model_copy(update={"derive": in_order_of_use(study.derive)})
        notices = tuple(
            Notice(
                "setting_skipped",
                f"--set {dotted(keys)} does not apply to the variant {name!r}, "
                "which removes that part.",
            )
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
            if keys[0] == "variants":
                content = assign(content, keys, value)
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
    notices: tuple[Notice, ...] = ()

    def place(self, path: KeyPath) -> str:
        """`study.yaml, line 7: model.ties`."""
        return f"{self.spec.place(path, self.name)}: {dotted(path)}"

    def error(self, path: KeyPath, problem: str) -> SpecError:
        """An error that names the line and the key."""
        return SpecError(f"{self.place(path)}: {problem}")

    @contextmanager
    def key(self, *path: str | int) -> Iterator[None]:
        """Lay each spec error raised inside at this key's door."""
        try:
            yield
        except SpecError as error:
            raise error.reworded(lambda text: f"{self.place(path)}: {text}") from None

    def resolve(self, path: str) -> str:
        """One of the study's paths, as seen from the working folder."""
        if path == "-" or (isinstance(path, WrittenPath) and path.from_command_line):
            return str(path)
        full = Path(os.path.normpath(self.spec.folder / os.path.expanduser(path)))
        return str(full.relative_to(Path.cwd()) if full.is_relative_to(Path.cwd()) else full)

    def paths(self) -> list[str]:
        """Every file that this analysis reads, apart from the spec."""
        return [self.resolve(path) for path in paths_in(self.study)]

    def as_written(self, message: str) -> str:
        """With the spec's own names for its files, so that a result is the same from any folder."""
        for path in paths_in(self.study):
            # A .bed file's .bim and .fam differ from it only in their suffix.
            resolved = self.resolve(path).removesuffix(".bed")
            message = message.replace(resolved, path.removesuffix(".bed"))
        return message

    def require_terms(self) -> None:
        """Refuse a model with no terms, unless it has a hazard to give and is not a scan's."""
        model = self.study.model
        gives_hazard = model.traits.uses_design_weights and not self.study.scan
        if not (model.phase_one or model.phase_two or gives_hazard):
            scan = " For one model per marker, run `scan`." if self.study.scan else ""
            raise self.error(("model",), f"list a term under `phase_one` or `phase_two`.{scan}")

    def check_rules(self) -> None:
        """Raise every fault that shows in the keys alone."""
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
        return Spec(YamlDocument("the spec", _plain(source)), Path.cwd())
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
