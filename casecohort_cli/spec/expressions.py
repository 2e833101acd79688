"""Expressions and model terms: parsed against an allow-list, and never run as Python."""

import ast
import re
import warnings
from functools import lru_cache

from casecohort_cli.errors import SpecError, nearest
from casecohort_cli.quick_dataclass import dataclass

MOST_CHARACTERS = 2000
MOST_LEVELS = 200
MOST_SPLINE_COLUMNS = 12

# The fewest and the most arguments of each function.
FUNCTIONS = {
    **dict.fromkeys(("log", "log2", "log10", "exp", "sqrt", "abs", "floor", "missing"), (1, 1)),
    **dict.fromkeys(("min", "max", "cut", "matches"), (2, MOST_LEVELS)),
    **dict.fromkeys(("earliest", "latest", "coalesce"), (2, MOST_LEVELS)),
    "round": (1, 2),
    "years": (1, 1),
}
# The largest count that each transform takes; 0 if it takes none.
TRANSFORMS = {"per_sd": 0, "quantiles": MOST_LEVELS, "spline": MOST_SPLINE_COLUMNS}

_OPERATORS = (
    *(ast.Add, ast.Sub, ast.Mult, ast.Div, ast.FloorDiv, ast.Mod, ast.Pow, ast.UAdd, ast.USub),
    *(ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.In, ast.NotIn),
    *(ast.And, ast.Or, ast.Not),
)
_NODES = (ast.BinOp, ast.UnaryOp, ast.BoolOp, ast.Compare, ast.IfExp, ast.Name, ast.Load)
_HINTS: dict[type[ast.AST], str] = {
    ast.BitXor: "Write `**` for a power.",
    ast.BitAnd: "Write `and`.",
    ast.BitOr: "Write `or`.",
    ast.Invert: "Write `not`.",
    ast.Is: "Write `==`, or `missing(x)`.",
    ast.IsNot: "Write `!=`, or `not missing(x)`.",
    ast.Attribute: "Put backticks round a column name with a dot in it.",
}
_QUOTED = re.compile(r"""'[^']*'|"[^"]*"|`([^`]+)`""")
_STAND_IN = re.compile(r"_quoted_(\d+)_")


@dataclass(frozen=True)
class Expression:
    """A checked syntax tree."""

    text: str
    nodes: tuple[ast.expr, ...]  # children before parents, so the root is last
    columns: tuple[str, ...]


@dataclass(frozen=True)
class Factor:
    """One side of a term's product: an expression, perhaps inside a transform."""

    text: str
    source: str
    transform: str | None = None
    count: int = 0


@lru_cache(maxsize=1024)
def parse_expression(text: str) -> Expression:
    """The text as a tree, or an error if any part of it is not allowed."""
    root = _Syntax(text).root
    nodes = list(ast.walk(root))
    lists = {id(item) for node in nodes for item in _list_places(node)}
    for node in nodes:
        _check_node(node, id(node) in lists)
    functions = {id(node.func) for node in nodes if isinstance(node, ast.Call)}
    kept = [node for node in nodes if isinstance(node, ast.expr) and id(node) not in functions]
    names = sorted((n for n in kept if isinstance(n, ast.Name)), key=lambda n: n.col_offset)
    return Expression(text, tuple(reversed(kept)), tuple(dict.fromkeys(n.id for n in names)))


@lru_cache(maxsize=1024)
def parse_term(text: str) -> tuple[Factor, ...]:
    """The factors of `a * b`, or the term alone."""
    syntax = _Syntax(text)
    pending = [syntax.root]
    factors = []
    while pending:
        node = pending.pop()
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult):
            pending += [node.right, node.left]
        else:
            factors.append(_factor(node, syntax))
    for factor in factors:
        parse_expression(factor.source)
    return tuple(factors)


def in_arithmetic(text: str) -> list[str]:
    """The columns that an expression adds, multiplies and so on."""
    sums = (node for node in parse_expression(text).nodes if isinstance(node, ast.BinOp))
    return [
        side.id for node in sums for side in (node.left, node.right) if isinstance(side, ast.Name)
    ]


def functions_in(text: str) -> set[str]:
    """The names of the functions that an expression calls."""
    calls = (node for node in parse_expression(text).nodes if isinstance(node, ast.Call))
    return {getattr(call.func, "id", "") for call in calls}


def is_sum(term: str) -> bool:
    """Whether a term adds two things that both draw on columns."""
    root = _Syntax(term).root
    if not isinstance(root, ast.BinOp) or not isinstance(root.op, ast.Add):
        return False
    sides = ast.walk(root.left), ast.walk(root.right)
    return all(any(isinstance(node, ast.Name) for node in side) for side in sides)


def _factor(node: ast.expr, syntax: "_Syntax") -> Factor:
    text = syntax.segment(node)
    name = getattr(node.func, "id", "") if isinstance(node, ast.Call) else ""
    if not isinstance(node, ast.Call) or name not in TRANSFORMS:
        return Factor(text, text)
    most = TRANSFORMS[name]
    count = getattr(node.args[-1], "value", None) if most and node.args else 0
    fits = len(node.args) == 1 + bool(most) and not node.keywords
    if not fits or not isinstance(count, int) or (most and not 2 <= count <= most):
        usage = f"{name}(x, n), with n a whole number from 2 to {most}" if most else f"{name}(x)"
        raise SpecError(f"write {usage}.")
    return Factor(text, syntax.segment(node.args[0]), name, count)


class _Syntax:
    """Python's parser, plus backticks round column names."""

    def __init__(self, text: str) -> None:
        if len(text) > MOST_CHARACTERS:
            raise SpecError(
                f"the expression is over the limit of {MOST_CHARACTERS:,} characters. "
                "Build it in steps under `derive`."
            )
        self.quoted: list[str] = []
        self.python = _QUOTED.sub(self._stand_in, re.sub(r"[\r\n]+", " ", text)).strip()
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                self.root = ast.parse(self.python, mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise SpecError(
                f"cannot read the expression {text[:80]!r}. Use Python's syntax (`==` compares, "
                "`*` interacts), quote text as 'never', and put backticks round an odd column name."
            ) from None
        for node in ast.walk(self.root):
            if isinstance(node, ast.Name):
                node.id = self._restore(node.id, "")

    def segment(self, node: ast.expr) -> str:
        return self._restore(ast.get_source_segment(self.python, node) or "", "`")

    def _stand_in(self, match: re.Match[str]) -> str:
        if match[1] is None:
            return match[0]
        self.quoted.append(match[1])
        return f"_quoted_{len(self.quoted) - 1}_"

    def _restore(self, text: str, quote: str) -> str:
        names = {str(index): quote + name + quote for index, name in enumerate(self.quoted)}
        return _STAND_IN.sub(lambda match: names.get(match[1], match[0]), text)


def _list_places(node: ast.AST) -> list[ast.expr]:
    """The children of `node` that may be a list."""
    if isinstance(node, ast.Compare):
        last = isinstance(node.ops[-1], ast.In | ast.NotIn)
        return node.comparators[-1:] if last else []
    if isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("cut", "matches"):
        return node.args[1:]
    return []


def _check_node(node: ast.AST, may_be_list: bool) -> None:
    if isinstance(node, ast.Call):
        _check_call(node)
    elif isinstance(node, ast.Constant):
        if not isinstance(node.value, str | int | float):
            raise SpecError(f"{node.value!r} is not allowed. Test for blanks with `missing(x)`.")
        if not isinstance(node.value, str) and abs(node.value) > 1e300:
            raise SpecError("a number in the expression is too large.")
    elif isinstance(node, ast.List | ast.Tuple):
        if not may_be_list or not node.elts:
            raise SpecError("a list needs items, and stands only after `in` or inside `cut`.")
    elif not isinstance(node, _NODES + _OPERATORS):
        hint = _HINTS.get(type(node), "Use arithmetic, comparisons and the listed functions.")
        raise SpecError(f"this syntax ({type(node).__name__}) is not allowed. {hint}")


def _check_call(node: ast.Call) -> None:
    name = getattr(node.func, "id", None) or getattr(node.func, "attr", "")
    if name in TRANSFORMS:
        raise SpecError(f"{name}() must be a whole model term, or one side of `a * b`.")
    if name not in FUNCTIONS or not isinstance(node.func, ast.Name):
        advice = nearest(name, [*FUNCTIONS, *TRANSFORMS])
        hint = "" if "?" in advice else " Put backticks round a column name that has brackets."
        raise SpecError(f"the function {name!r} is not allowed. {advice}{hint}")
    fewest, most = FUNCTIONS[name]
    if node.keywords or not fewest <= len(node.args) <= most:
        wanted = "one argument" if most == 1 else f"{fewest} to {most} arguments"
        raise SpecError(f"{name}() takes {wanted}, without names.")
