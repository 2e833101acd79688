"""Names and expressions to variables, among given columns and derived ones."""

from collections.abc import Iterable, Mapping

from casecohort_cli.columns.evaluate import evaluate
from casecohort_cli.columns.variables import Variable
from casecohort_cli.engine.arrays import Ints
from casecohort_cli.errors import SpecError, nearest
from casecohort_cli.spec.expressions import Factor, parse_expression, parse_term


class Scope:
    """A column's exact name wins over an expression, so `X1.proxy` needs no backticks.

    Subclasses say where the given columns come from.
    """

    def __init__(self, rows: int, derive: Mapping[str, str]) -> None:
        self.rows, self.derive = rows, derive
        self._found: dict[str, Variable] = {}

    def has(self, name: str) -> bool:
        raise NotImplementedError

    def given(self, name: str) -> Variable:
        raise NotImplementedError

    def unknown(self, name: str) -> Exception:
        return SpecError(f"there is no column {name!r}. {nearest(name, self.derive)}")

    def is_column(self, text: str) -> bool:
        return text in self.derive or self.has(text)

    def get(self, text: str) -> Variable:
        """A column, a derived column or an expression."""
        if text not in self._found:
            self._found[text] = self.named(text) if self.is_column(text) else self.computed(text)
        return self._found[text]

    def named(self, name: str) -> Variable:
        return self.derived(name) if name in self.derive else self.given(name)

    def derived(self, name: str) -> Variable:
        text = self.derive[name]
        return self.given(text) if text not in self.derive and self.has(text) else self.get(text)

    def computed(self, text: str) -> Variable:
        return evaluate(parse_expression(text), self._column, self.rows)

    def factors(self, term: str) -> tuple[Factor, ...]:
        return (Factor(term, term),) if self.is_column(term) else parse_term(term)

    def inputs(self, texts: Iterable[str]) -> list[str]:
        """The texts, and every column that they draw on, directly or through `derive`."""
        found = dict.fromkeys(texts)
        pending = list(found)
        while pending:
            text = pending.pop()
            if text in self.derive:
                names: tuple[str, ...] = (self.derive[text],)
            else:
                names = () if self.has(text) else parse_expression(text).columns
            pending += [name for name in names if name not in found]
            found.update(dict.fromkeys(names))
        return list(found)

    def _column(self, name: str) -> Variable:
        if not self.is_column(name):
            error = self.unknown(name)
            hint = "" if str(error).endswith("?") else f" If it is text, quote it: '{name}'."
            raise SpecError(f"{error}{hint}")
        return self.get(name)


class Substituted(Scope):
    """Another scope with some names replaced: a marker, or predictions for measurements."""

    def __init__(
        self, base: Scope, replaced: Mapping[str, Variable], derive: Mapping[str, str]
    ) -> None:
        super().__init__(base.rows, {k: v for k, v in derive.items() if k not in replaced})
        self._base, self._replaced = base, replaced

    def has(self, name: str) -> bool:
        return name in self._replaced or self._base.is_column(name)

    def given(self, name: str) -> Variable:
        return self._replaced[name] if name in self._replaced else self._base.get(name)

    def unknown(self, name: str) -> Exception:
        return self._base.unknown(name)


class Subset(Scope):
    """Another scope on some of its rows."""

    def __init__(self, base: Scope, rows: Ints) -> None:
        super().__init__(len(rows), {})
        self._base, self._rows = base, rows

    def has(self, name: str) -> bool:
        return self._base.is_column(name)

    def given(self, name: str) -> Variable:
        return self._base.get(name).take(self._rows)

    def unknown(self, name: str) -> Exception:
        return self._base.unknown(name)
