"""Columns, terms and coefficients under the names that a reader should see."""

import re
from collections.abc import Iterator, Mapping
from itertools import islice, product

from casecohort_cli.estimands.coefficients import COEFFICIENT
from casecohort_cli.results.estimates import Estimate
from casecohort_cli.results.fit import Result
from casecohort_cli.results.risk_model import StoredFactor, StoredTerm

# Quoted text, a name between backticks, or a name that is not a function's.
_TOKEN = re.compile(r"""'[^']*'|"[^"]*"|`(?P<quoted>[^`]+)`|\b(?P<bare>[^\W\d]\w*)\b(?!\()""")
_CUT = re.compile(r"cut\(\s*(?P<operand>`[^`]+`|\w+)\s*,[^()]*\)")
_LOG2 = re.compile(r"log2\(\s*(?P<operand>`[^`]+`|\w+)\s*\)")
_BAND = re.compile(r"\((?P<lower>-inf|[-+.\de]+), (?P<upper>inf\)|[-+.\de]+\])")
_GROUPS = {2: "halves", 3: "tertiles", 4: "quartiles", 5: "quintiles", 10: "deciles"}


class Labels:
    """A column with no label keeps its name."""

    def __init__(self, labels: Mapping[str, str]) -> None:
        self._labels = labels

    def of_expression(self, text: str) -> str:
        """As it reads inside a sentence. The bands of a column go by the column's label."""
        cut = _CUT.fullmatch(text)
        return self.substituted(cut["operand"] if cut else text)

    def substituted(self, text: str) -> str:
        """A column or an expression, with each column's label in place of its name."""
        return self._labels.get(text) or _TOKEN.sub(self._replaced, text)

    def heading(self, text: str) -> str:
        """As it starts a row. `smoking` gains a capital if it is a label, and `eGFR` never."""
        label = self.of_expression(text)
        return _capitalised(label) if label.startswith(tuple(self._labels.values())) else label

    def level_heading(self, column: str, level: str) -> str:
        """A level as it starts a row. It gains a capital if its column has a label."""
        return _capitalised(level_label(level)) if column in self._labels else level_label(level)

    def of_factor(self, factor: StoredFactor, per_unit: bool = False) -> str:
        """A heading that says how it was coded. Only on request is a plain number `per unit`."""
        doubled = _LOG2.fullmatch(factor.source)
        if doubled and factor.kind == "number":
            return f"{self.heading(doubled['operand'])}, per doubling"
        heading = self.heading(factor.source)
        how = coding_of(factor)
        if per_unit and factor.kind == "number" and not re.search(r"\bper\b", heading):
            how = "per unit"
        return f"{heading}, {how}" if how else heading

    def of_term(self, term: StoredTerm) -> str:
        """The term's own name, unless a column in it has a label."""
        if not self._has_label(term):
            return term.name
        return " × ".join(map(self.of_factor, term.factors))

    def of_coefficients(self, result: Result) -> dict[str, str]:
        """By name, such as `Smoking: former` for `smoke=former`. Only those that have a label."""
        found: dict[str, str] = {}
        for term, rows in rows_by_term(result):
            if self._has_label(term):
                found.update(zip((row.name for row in rows), self.of_columns(term), strict=True))
        return found

    def of_columns(self, term: StoredTerm) -> list[str]:
        """One for each of the term's coefficients."""
        return [" × ".join(parts) for parts in product(*map(self._of_columns, term.factors))]

    def of_reference(self, factor: StoredFactor) -> str:
        """The level that the others are set against."""
        if not self._has_label(StoredTerm(factor.text, (factor,))):
            return f"{factor.text}={factor.levels[0]}"
        return f"{self.heading(factor.source)}: {level_label(factor.levels[0])}"

    def _of_columns(self, factor: StoredFactor) -> list[str]:
        if factor.levels:
            heading = self.heading(factor.source)
            return [f"{heading}: {level_label(level)}" for level in factor.levels[1:]]
        if factor.kind == "spline":
            return [f"{self.of_factor(factor)} [{place}]" for place in range(1, len(factor.points))]
        return [self.of_factor(factor)]

    def _has_label(self, term: StoredTerm) -> bool:
        sources = [factor.source for factor in term.factors]
        tokens = (token for source in sources for token in _TOKEN.finditer(source))
        names = [*sources, *(token["quoted"] or token["bare"] for token in tokens)]
        return any(name in self._labels for name in names)

    def _replaced(self, token: re.Match[str]) -> str:
        name = token["quoted"] or token["bare"]
        return self._labels.get(name, name) if name else token[0]


def _capitalised(text: str) -> str:
    """Only if it starts with an ordinary word: not `eGFR`, `hs-CRP`, `n-3` or the genotype `aa`."""
    is_word = re.match(r"([a-z]{3,}|no)\b(?!-[\dA-Z])", text)
    return text[0].upper() + text[1:] if is_word else text


def coding_of(factor: StoredFactor) -> str:
    """What its transform did, in a word or two; nothing if it has none."""
    if factor.kind == "quantiles":
        groups = len(factor.points) + 1
        return _GROUPS.get(groups, f"{groups} groups")
    return {"per_sd": "per SD", "spline": "spline"}.get(factor.kind, "")


def level_label(level: str) -> str:
    """A level as it is, but a band of `cut` as a range: `>55 to 65` for `(55, 65]`."""
    band = _BAND.fullmatch(level)
    if band is None:
        return level
    lower = None if band["lower"] == "-inf" else band["lower"]
    upper = None if band["upper"] == "inf)" else band["upper"].removesuffix("]")
    return range_text(lower, upper)


def range_text(lower: str | None, upper: str | None) -> str:
    """Of the values above `lower` and up to `upper`."""
    if lower is None:
        return f"≤{upper}"
    return f">{lower}" if upper is None else f">{lower} to {upper}"


def rows_by_term(result: Result) -> Iterator[tuple[StoredTerm, list[Estimate]]]:
    """Each term with its coefficients."""
    rows = (row for row in result.estimates if row.kind == COEFFICIENT.key)
    for term in result.risk_model.terms:
        yield term, list(islice(rows, len(Labels({}).of_columns(term))))
