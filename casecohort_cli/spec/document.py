"""YAML text to plain data, with the line of every key.

Scalars stay text, so `no`, `010` and `1:4` mean what they say; the models convert numbers.
"""

import re
import sys
from dataclasses import field
from pathlib import Path
from typing import Any

import yaml

from casecohort_cli.errors import SpecError
from casecohort_cli.quick_dataclass import dataclass

MOST_BYTES = 1_000_000
MOST_DEPTH = 32
MOST_NODES = 100_000

KeyPath = tuple[str | int, ...]

_NULLS = {"", "~", "null", "Null", "NULL"}
# A path from a drive, a server or a dot, or one that ends in a suffix, with single backslashes.
_WINDOWS_PATH = re.compile(
    r'"(?=[A-Za-z]:\\|\.\.?\\|\\\\\w|[^"\n]*\.[A-Za-z]\w{1,7}")(?:\\\\)?'
    r'[^"\\\n]*(?:\\(?!u[0-9a-fA-F]{4}|x[0-9a-fA-F]{2})[^"\\\n]+)+"'
)
_CALL = re.compile(r"[^,\[\]{}:#\n(]*\(")


@dataclass(frozen=True)
class YamlDocument:
    """Nested dicts, lists and text, and where each part was written."""

    name: str
    content: dict[str, Any]
    lines: dict[KeyPath, int] = field(default_factory=dict)
    blanks: frozenset[KeyPath] = frozenset()  # keys with nothing after the colon

    def place(self, path: KeyPath) -> str:
        """`study.yaml, line 7`: the line of the key, or of its nearest parent."""
        for end in range(len(path), 0, -1):
            if path[:end] in self.lines:
                return f"{self.name}, line {self.lines[path[:end]]}"
        return self.name


def read_document(path: str) -> YamlDocument:
    """Read a YAML file, or standard input for `-`."""
    name = "standard input" if path == "-" else path
    try:
        if path == "-":
            raw = sys.stdin.buffer.read(MOST_BYTES + 1)
        else:
            with Path(path).open("rb") as file:
                raw = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise SpecError(f"{name}: cannot be read ({error.strerror}). Check the path.") from None
    if len(raw) > MOST_BYTES:
        raise SpecError(f"{name} is over the limit of 1 MB for a YAML file. Is it a data file?")
    builder = _Builder(name)
    content = builder.parse(_decode(raw))
    if not isinstance(content, dict):
        raise SpecError(f"{name}: expected YAML lines of the form `key: value`.")
    return YamlDocument(name, content, builder.lines, frozenset(builder.blanks))


def parse_value(text: str, name: str) -> Any:
    """One YAML value, as typed on the command line."""
    return _Builder(name).parse(text)


def _decode(raw: bytes) -> str:
    if raw[:2] in (b"\xff\xfe", b"\xfe\xff"):
        return raw.decode("utf-16", errors="replace")
    if b"\0" in raw[:2]:
        return raw.decode("utf-16-be" if raw[0] == 0 else "utf-16-le", errors="replace")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")


class _Loader(yaml.SafeLoader):
    """Bounds the work, and lets expressions stand unquoted."""

    depth = 0
    nodes = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        self.depth += 1
        self.nodes += 1
        _check_limits(self.depth, self.nodes, self.get_mark())
        node = super().compose_node(parent, index)
        self.depth -= 1
        return node

    def check_plain(self: Any) -> bool:
        return bool(self.peek() == "`" or super().check_plain())

    def scan_flow_scalar(self: Any, style: str) -> Any:
        """A Windows path in double quotes is taken as typed: its `\\n` is no line break."""
        path = _WINDOWS_PATH.match(self.buffer, self.pointer)
        if path is None:
            return super().scan_flow_scalar(style)
        start = self.get_mark()
        self.forward(len(path[0]))
        return yaml.ScalarToken(path[0][1:-1], False, start, self.get_mark(), style)

    def scan_plain(self: Any) -> Any:
        length = _call_length(self.buffer, self.pointer) if self.flow_level else 0
        if not length:
            return super().scan_plain()
        start = self.get_mark()
        text = self.prefix(length)
        self.forward(length)
        return yaml.ScalarToken(text.rstrip(), True, start, self.get_mark())


def _call_length(text: str, start: int) -> int:
    """The length of an item like `spline(age, 3)`, whose comma YAML would split at; else 0."""
    if not _CALL.match(text, start):
        return 0
    depth = 0
    for length, char in enumerate(text[start : start + 4000]):
        depth += (char == "(") - (char == ")")
        if char in "\r\n\0" or (depth == 0 and char in ",]}:#"):
            return length if depth == 0 else 0
    return 0


def _check_limits(depth: int, nodes: int, mark: Any) -> None:
    if depth > MOST_DEPTH + 1:
        raise _refusal(f"nested deeper than the limit of {MOST_DEPTH} levels", mark)
    if nodes > MOST_NODES:
        raise _refusal(f"over the limit of {MOST_NODES:,} nodes, with aliases expanded", mark)


def _refusal(problem: str, mark: Any) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=mark, note="ours")


class _Builder:
    def __init__(self, name: str) -> None:
        self.name = name
        self.lines: dict[KeyPath, int] = {}
        self.blanks: set[KeyPath] = set()
        self.nodes = 0

    def parse(self, text: str) -> Any:
        try:
            root = _Loader(text.replace("\xa0", " ")).get_single_node()
            return None if root is None else self._build(root, (), 1)
        except yaml.MarkedYAMLError as error:
            raise SpecError(self._explain(error)) from None
        except (yaml.YAMLError, ValueError, OverflowError):
            raise SpecError(
                f"{self.name} holds characters that YAML does not allow. Save it as plain text."
            ) from None

    def _explain(self, error: yaml.MarkedYAMLError) -> str:
        mark = error.problem_mark
        place = f"{self.name}, line {mark.line + 1}" if mark else self.name
        if error.note:
            return f"{place}: {error.problem}."
        if "escape" in (error.problem or ""):
            return (
                f"{place}: in double quotes, a backslash starts an escape. Put a path in single "
                "quotes, or write it with forward slashes."
            )
        opened = error.context_mark
        since = f" ({error.context}, from line {opened.line + 1})" if opened else ""
        return (
            f"{place}: not valid YAML: {error.problem}{since}. Check the brackets, indent with "
            "spaces and not tabs, and quote text that holds `: ` or starts with a symbol."
        )

    def _build(self, node: yaml.Node, path: KeyPath, depth: int) -> Any:
        self.nodes += 1
        _check_limits(depth, self.nodes, node.start_mark)
        self.lines.setdefault(path, node.start_mark.line + 1)
        if not node.tag.startswith("tag:yaml.org,2002:") or "python" in node.tag:
            raise _refusal(f"the tag {node.tag} is not supported; remove it", node.start_mark)
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, path, depth)
        if isinstance(node, yaml.SequenceNode):
            return [self._build(item, (*path, i), depth + 1) for i, item in enumerate(node.value)]
        assert isinstance(node, yaml.ScalarNode)
        if node.style is None and node.value == "":
            self.blanks.add(path)
        return None if node.style is None and node.value in _NULLS else node.value

    def _mapping(self, node: yaml.MappingNode, path: KeyPath, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise _refusal("a key must be plain text", key.start_mark)
            here = (*path, key.value)
            if key.value in own:
                problem = f"the key {key.value!r} repeats line {self.lines[here]}; keep one"
                raise _refusal(problem, key.start_mark)
            if key.tag.endswith(":merge"):
                inherited = self._inherit(value, path, depth) | inherited
            else:
                self.lines[here] = key.start_mark.line + 1
                own[key.value] = self._build(value, here, depth + 1)
        return inherited | own

    def _inherit(self, node: yaml.Node, path: KeyPath, depth: int) -> dict[str, Any]:
        inherited: dict[str, Any] = {}
        for parent in node.value if isinstance(node, yaml.SequenceNode) else [node]:
            if not isinstance(parent, yaml.MappingNode):
                raise _refusal("`<<` needs the alias of a mapping", node.start_mark)
            inherited = self._build(parent, path, depth + 1) | inherited
        return inherited
