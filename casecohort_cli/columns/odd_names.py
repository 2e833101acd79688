"""Column names that an expression would read as something else, such as `21022-0.0` or `2019`."""

import ast
import re
from collections.abc import Callable, Iterable, Iterator
from keyword import iskeyword

from casecohort_cli.errors import SpecError
from casecohort_cli.notices import Notice
from casecohort_cli.spec.expressions import parse_expression

_QUOTED = re.compile(r"""'[^']*'|"[^"]*"|`[^`]*`""")
_NUMERAL = re.compile(r"[\d.]+")
# A shorter number beside a column, as in `stage > 2`, is surely a number.
_SHORTEST_DOUBTFUL = 4


def check_reading(
    text: str, names: Iterable[str], is_column: Callable[[str], bool]
) -> list[Notice]:
    """Refuse an expression that would misread one of the `names`. A doubt is only a notice."""
    unquoted = _QUOTED.sub(lambda match: "'" * len(match[0]), text)
    notices = []
    for name, start in _bare_names(unquoted, names):
        mended = f"{text[:start]}`{name}`{text[start + len(name) :]}"
        if _NUMERAL.fullmatch(name):
            misread = _lacks_a_column(text)
            doubtful = len(name) >= _SHORTEST_DOUBTFUL
        else:
            misread = not _is_expression_of_columns(name, is_column)
            doubtful = True
        if misread:
            raise SpecError(f"the column {name!r} needs backticks here. Write: {mended}")
        if doubtful:
            words = (
                f"In {text!r}, {name} is worked out as it stands, though a column has that name. "
                f"If the column is meant, use backticks: {mended}"
            )
            notices.append(Notice("name_reads_as_expression", words))
    if any(isinstance(node, ast.Compare) for node in _without_columns(text)):
        raise SpecError(
            f"a comparison in {text!r} uses no column, so it is the same for everyone. Put "
            "backticks round an odd column name, and quotes only round a value."
        )
    return notices


def _bare_names(unquoted: str, names: Iterable[str]) -> Iterator[tuple[str, int]]:
    """Each name that is no identifier and stands whole in the text, and its place."""
    odd = (name for name in names if not name.isidentifier() or iskeyword(name))
    lowered = unquoted.lower()
    for name in sorted((one for one in odd if one.lower() in lowered), key=len, reverse=True):
        found = re.search(rf"(?<![\w.]){re.escape(name)}(?![\w.])", unquoted, re.IGNORECASE)
        if found and re.search(r"\w", name) and not (iskeyword(name) and _parses(unquoted)):
            yield name, found.start()
            unquoted = unquoted.replace(found[0], "'" * len(name))


def _parses(unquoted: str) -> bool:
    """With a column called `in` or `or`, a sound expression still means the operator."""
    try:
        parse_expression(re.sub(r"'+", "quoted", unquoted))
    except SpecError:
        return False
    return True


def _is_expression_of_columns(name: str, is_column: Callable[[str], bool]) -> bool:
    """As `waist/hip` is, beside `waist` and `hip`."""
    try:
        columns = parse_expression(name).columns
    except SpecError:
        return False
    return bool(columns) and all(map(is_column, columns))


def _lacks_a_column(text: str) -> bool:
    """Whether the whole expression, or a comparison in it, draws on no column."""
    constant = _without_columns(text)
    if any(isinstance(node, ast.Compare) for node in constant):
        return True
    return bool(constant) and not parse_expression(text).columns


def _without_columns(text: str) -> list[ast.expr]:
    """The parts that draw on no column. None, if the text is no expression."""
    try:
        nodes = parse_expression(text).nodes
    except SpecError:
        return []
    varying: set[int] = set()
    for node in nodes:
        children = ast.iter_child_nodes(node)
        if isinstance(node, ast.Name) or any(id(child) in varying for child in children):
            varying.add(id(node))
    return [node for node in nodes if id(node) not in varying]
