"""Names and expressions to variables, among given columns and derived ones."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping

from casecohort_cli.columns.evaluate import evaluate
from casecohort_cli.columns.variables import Variable
from casecohort_cli.engine.arrays import Ints
from casecohort_cli.errors import SpecError, closest, nearest
from casecohort_cli.spec.expressions import Factor, parse_expression, parse_term

# What `init` writes where it cannot tell.
PLACEHOLDER = "FILL_IN"


class Scope(ABC):
    """A column's exact name wins over an expression, so `X1.proxy` needs no backticks.

    Subclasses say where the given columns come from.
    """

    def __init__(self, rows: int, derive: Mapping[str, str]) -> None:
        self.rows = rows
        self.derive = derive
        self._found: dict[str, Variable] = {}

    @abstractmethod
    def has(self, name: str) -> bool:
        """Whether a column of this name is given, rather than derived."""

    @abstractmethod
    def given(self, name: str) -> Variable:
        """A column that `has` vouches for."""

    @abstractmethod
    def choices(self) -> tuple[str, Iterable[str]]:
        """What to call this scope in a message, and the names that it can offer."""

    def unknown(self, name: str) -> SpecError:
        """The error for a name that is no column. A header may hold ids, so none is stored."""
        if name == PLACEHOLDER:
            return SpecError(f"replace {PLACEHOLDER}. The comment on its line says with what.")
        source, names = self.choices()
        finding = f"{source} has no column {name!r}."
        return SpecError(finding, f"{finding} {nearest(name, names)}")

    def is_column(self, text: str) -> bool:
        """Whether the text is the name of a given or a derived column."""
        return text in self.derive or self.has(text)

    def get(self, text: str) -> Variable:
        """A column, a derived column or an expression."""
        if text not in self._found:
            self._found[text] = self.named(text) if self.is_column(text) else self.computed(text)
        return self._found[text]

    def named(self, name: str) -> Variable:
        """A derived column, or else a given one."""
        return self.derived(name) if name in self.derive else self.given(name)

    def derived(self, name: str) -> Variable:
        """The value of this column's entry in `derive`."""
        text = self.derive[name]
        return self.given(text) if text not in self.derive and self.has(text) else self.get(text)

    def computed(self, text: str) -> Variable:
        """The value of an expression."""
        return evaluate(parse_expression(text), self.operand, self.rows)

    def factors(self, term: str) -> tuple[Factor, ...]:
        """The sides of a product, or the term alone."""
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

    def operand(self, name: str) -> Variable:
        """The column behind a name inside an expression."""
        if self.is_column(name):
            return self.get(name)
        _, names = self.choices()
        if closest(name, names) is not None:
            raise self.unknown(name)
        raise self.unknown(name).reworded(lambda text: f"{text} If it is text, quote it: '{name}'.")


class Substituted(Scope):
    """Another scope with some names replaced: a marker, or predictions for measurements."""

    def __init__(
        self, base: Scope, replaced: Mapping[str, Variable], derive: Mapping[str, str]
    ) -> None:
        super().__init__(base.rows, {k: v for k, v in derive.items() if k not in replaced})
        self._base = base
        self._replaced = replaced

    def has(self, name: str) -> bool:
        return name in self._replaced or self._base.is_column(name)

    def given(self, name: str) -> Variable:
        return self._replaced[name] if name in self._replaced else self._base.get(name)

    def derived(self, name: str) -> Variable:
        return super().derived(name).in_order_of(self._base.get(name).domain)

    def choices(self) -> tuple[str, Iterable[str]]:
        return self._base.choices()


class Subset(Scope):
    """Another scope on some of its rows."""

    def __init__(self, base: Scope, rows: Ints) -> None:
        super().__init__(len(rows), {})
        self._base = base
        self._rows = rows

    def has(self, name: str) -> bool:
        return self._base.is_column(name)

    def given(self, name: str) -> Variable:
        return self._base.get(name).take(self._rows)

    def choices(self) -> tuple[str, Iterable[str]]:
        return self._base.choices()
