"""A column as numbers, whatever it held, and how a spec's levels are matched to it."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import field, replace
from datetime import datetime
from fnmatch import translate
from functools import cached_property, reduce
from typing import TYPE_CHECKING

import numpy as np

from casecohort_cli.engine.arrays import Bools, Floats, Ints, distinct
from casecohort_cli.errors import nearest
from casecohort_cli.quick_dataclass import dataclass

if TYPE_CHECKING:
    import polars as pl

Level = int | float | str

DAYS_IN_A_YEAR = 365.25

_FLAGS = {"no": 0.0, "n": 0.0, "false": 0.0, "yes": 1.0, "y": 1.0, "true": 1.0}
_FIRST_ROWS = 10_000
_FEW_LEVELS = 8
_MICROSECONDS_A_DAY = 86_400e6


@dataclass(frozen=True, kw_only=True)
class Domain:
    """What a column's numbers stand for."""

    labels: dict[float, str] = field(default_factory=dict)  # by code, in the order of the levels
    categorical: bool = False
    numeric: bool = True  # the codes mean something as numbers
    date: bool = False  # days since 1970
    identifies: bool = False  # the values are ids, so no message or result may list them

    def name(self, code: float) -> str:
        """The label of a code, or else the number itself."""
        return self.labels.get(code) or f"{code + 0.0:.15g}"

    @property
    def has_number_labels(self) -> bool:
        """Whether a number could mean a level other than the one with that code."""
        return any(_number(label) not in (None, code) for code, label in self.labels.items())

    def code(self, level: Level) -> float | None:
        """The code that a spec means by `level`: a label, a number, a flag word or a date."""
        text = level if isinstance(level, str) else f"{level:.15g}"
        if text in self._codes:
            return self._codes[text]
        found = [code for code, label in self.labels.items() if label.lower() == text.lower()]
        if len(found) == 1:
            return found[0]
        if self.date:
            return _days(text)
        if self.numeric:
            return _FLAGS.get(text.lower(), _number(str(level)))
        number = _number(text)
        found = [code for code, label in self.labels.items() if _number(label) == number]
        return found[0] if number is not None and len(found) == 1 else None

    @cached_property
    def _codes(self) -> dict[str, float]:
        return {label: code for code, label in self.labels.items()}


@dataclass(frozen=True)
class Variable:
    """NaN is missing. Infinity marks a value that cannot be used, such as the log of zero."""

    values: Floats
    domain: Domain = field(default_factory=Domain)

    @property
    def known(self) -> Bools:
        """The rows that are not blank."""
        return ~np.isnan(self.values)

    def take(self, rows: Ints) -> "Variable":
        """The same column on these rows alone."""
        return replace(self, values=self.values[rows])

    def levels(self, rows: Bools | slice = slice(None)) -> list[float]:
        """The codes that occur on these rows, in the order of the levels."""
        values = self.values[rows]
        found = _distinct_values(values)
        if not self.domain.categorical:
            return found
        order = {code: place for place, code in enumerate(self.domain.labels)}
        return sorted(found, key=lambda code: order.get(code, len(order)))

    def by_flag_labels(self) -> "Variable":
        """As 1 and 0, if other codes are labelled yes and no, as SPSS's 1 and 2 often are."""
        labels = self.domain.labels
        if not self.domain.categorical or set(labels) <= {0, 1}:
            return self
        flags = {code: _FLAGS.get(self.domain.name(code).lower()) for code in self.levels()}
        if None in flags.values() or set(flags) == {0, 1}:
            return self
        yes = np.isin(self.values, [code for code, flag in flags.items() if flag])
        return Variable(np.where(self.known, yes, np.nan))

    def matching(self, pattern: str) -> list[float]:
        """The codes whose label or number fits a pattern such as `I21*`, in any letter case."""
        fits = re.compile(translate(pattern), re.IGNORECASE).match
        domain = self.domain
        if not domain.numeric:
            return [code for code, label in domain.labels.items() if fits(label)]
        return [code for code in self.levels() if fits(domain.name(code)) or fits(f"{code:.15g}")]

    def advice(self, level: Level, rows: Bools | slice = slice(None)) -> str:
        """A sentence that offers the level that was probably meant."""
        if self.domain.identifies:
            return "Check the id."
        return nearest(str(level), map(self.domain.name, self.levels(rows)[:500]))

    def recoded(self, domain: Domain) -> "Variable":
        """The same values under another column's codes; infinity where it has no such level."""
        alike = domain.numeric and self.domain.date == domain.date and not domain.has_number_labels
        if alike and not self.domain.categorical:
            return Variable(self.values, domain)
        held, place = np.unique(self.values, return_inverse=True)
        codes = [self._code_in(domain, old) for old in held.tolist()]
        return Variable(np.array(codes, dtype=float)[place], domain)

    def in_order_of(self, domain: Domain) -> "Variable":
        """A derived column in the study's own codes, where `columns` has reordered its levels."""
        is_text = domain.categorical and self.domain.categorical
        same = list(domain.labels.items()) == list(self.domain.labels.items())
        return self.recoded(domain) if is_text and not same and not domain.identifies else self

    def _code_in(self, domain: Domain, old: float) -> float:
        if not math.isfinite(old):
            return old
        new = None if self.domain.date else domain.code(self.domain.name(old))
        if new is None and self.domain.numeric and not self.domain.date:
            new = domain.code(old)
        return math.inf if new is None else new


def text_variable(index: Floats, labels: list[str]) -> Variable:
    """Levels by their index. Yes and no, or numbers kept as text, also count as numbers."""
    flags = [_FLAGS.get(label.lower()) for label in labels]
    codes = flags if None not in flags else [_number(label) for label in labels]
    numeric = None not in codes and len(set(codes)) == len(codes)
    by_index = np.array([*(codes if numeric else range(len(labels))), np.nan], dtype=float)
    values = by_index[np.nan_to_num(index, nan=len(labels)).astype(np.intp)]
    named = dict(zip(by_index[:-1].tolist(), labels, strict=True))
    return Variable(values, Domain(labels=named, categorical=True, numeric=numeric))


def is_pattern(level: Level, domain: Domain) -> bool:
    """Whether a listed value has a wildcard, and is not itself a level."""
    return (
        isinstance(level, str) and bool(re.search(r"[*?[]", level)) and domain.code(level) is None
    )


def from_series(
    series: "pl.Series", labels: Mapping[float, str], order: Sequence[float] = ()
) -> Variable:
    """Numbers are categorical if all have labels, or if `order` lists them as levels."""
    kind = series.dtype
    values = np.asarray((series if kind.is_float() else series.to_physical()).to_numpy(), float)
    if kind.is_temporal():
        return Variable(values / _MICROSECONDS_A_DAY, Domain(date=True))
    categories = getattr(kind, "categories", None)
    if categories is not None:
        return text_variable(values, categories.to_list())
    named = _distinct(labels)
    if order:
        named = {code: named.get(code, f"{code:.15g}") for code in order}
    labelled = bool(named) and bool((np.isin(values, list(named)) | np.isnan(values)).all())
    if labelled and labels_clash(labels):
        rank = np.argsort(list(named))
        place = np.searchsorted(np.sort(list(named)), np.nan_to_num(values, nan=min(named)))
        return text_variable(np.where(np.isnan(values), np.nan, rank[place]), list(named.values()))
    return Variable(values, Domain(labels=named, categorical=labelled))


def to_series(variable: Variable) -> "pl.Series":
    """As a file's reader would give it: dates, levels or numbers, with null for anything else."""
    import polars as pl

    domain = variable.domain
    usable = np.where(np.isfinite(variable.values), variable.values, np.nan)
    numbers = pl.Series(usable, nan_to_null=True)
    if domain.date:
        return (numbers * _MICROSECONDS_A_DAY).round().cast(pl.Int64).cast(pl.Datetime("us"))
    if domain.categorical:
        return numbers.replace_strict(domain.labels, return_dtype=pl.Enum(domain.labels.values()))
    return numbers


def labels_clash(labels: Mapping[float, str]) -> bool:
    """Whether one level's label is another's code, as after Stata's `encode`. Labels then rule."""
    return any(code != _number(label) in labels for code, label in labels.items())


def _distinct_values(values: Floats) -> list[float]:
    """The finite ones, rising. A long column of a few levels has them all near its start."""
    few = distinct(values[:_FIRST_ROWS])
    if len(values) > _FIRST_ROWS and len(few) <= _FEW_LEVELS:
        seen = reduce(np.logical_or, (values == value for value in few))
        values = np.concatenate([few, values[~seen]])
    found: list[float] = distinct(values[np.isfinite(values)]).tolist()
    return found


def _distinct(labels: Mapping[float, str]) -> dict[float, str]:
    """Two codes that share a label stay two levels."""
    texts = list(labels.values())
    return {
        float(code): label if texts.count(label) == 1 else f"{label} ({code:g})"
        for code, label in sorted(labels.items())
    }


def _number(text: str) -> float | None:
    try:
        number = float(text)
    except ValueError:
        return None
    return number if math.isfinite(number) and "_" not in text else None


def _days(text: str) -> float | None:
    try:
        moment = datetime.fromisoformat(text).replace(tzinfo=None)
    except ValueError:
        return None
    return (moment - datetime(1970, 1, 1)).total_seconds() / 86_400
