"""The values that a key of the spec names, or an error giving the key, the file and the rows."""

from collections.abc import Iterator, Sequence

import numpy as np

from casecohort_cli.columns.data import StudyData
from casecohort_cli.columns.source import name_rows
from casecohort_cli.columns.variables import Level, Variable, is_pattern
from casecohort_cli.engine.arrays import Bools, Floats, Ints
from casecohort_cli.errors import DataError, counted, first_few
from casecohort_cli.notices import Notice
from casecohort_cli.spec.document import KeyPath
from casecohort_cli.spec.expressions import functions_in
from casecohort_cli.spec.load import Variant
from casecohort_cli.spec.validate import dotted

IMPOSSIBLE = "is infinite or undefined (the log of zero or less, or a division by zero)"
MEND_IMPOSSIBLE = "Correct the values, list them under their file's `missing`, or change the term."


class ColumnReader:
    """Pairs one variant of a spec with its columns. It changes neither.

    Where a method takes `rows`, they are those on which a value is needed; `True` means all.
    """

    def __init__(self, data: StudyData, variant: Variant) -> None:
        self.data = data
        self.variant = variant
        self.spec = variant.study
        self.file = data.table.name

    def at(self, key: KeyPath, text: str) -> Variable:
        """The column or expression that the spec has at `key`."""
        with self.variant.key(*key):
            return self.data.get(text)

    def complete(
        self, key: KeyPath, text: str, rows: Bools | bool = True, remedy: str = ""
    ) -> Variable:
        """A variable with no blank or impossible value. `remedy` is for the blanks."""
        variable = self.at(key, text)
        if np.isfinite(variable.values).all():
            return variable
        where = f"{text!r} ({dotted(key)})"
        self.reject(~variable.known & rows, f"{where} is blank", remedy or self._mend_blank(text))
        self.reject(np.isinf(variable.values) & rows, f"{where} {IMPOSSIBLE}", MEND_IMPOSSIBLE)
        return variable

    def numbers(self, key: KeyPath, text: str, rows: Bools | bool = True) -> Floats:
        """A complete column that holds neither text nor dates."""
        variable = self.complete(key, text, rows)
        if not variable.domain.numeric or variable.domain.date:
            problem = f"{text!r} ({dotted(key)}) is not a number"
            self.reject(variable.known, problem, "Name a numeric column.", variable)
        return variable.values

    def flags(self, key: KeyPath, text: str, rows: Bools | bool = True, hint: str = "") -> Bools:
        """A column of 1/0, yes/no or true/false. A blank outside `rows` is a no."""
        variable = self.complete(key, text, rows).by_flag_labels()
        domain = variable.domain
        yes = np.asarray(variable.values == 1)
        is_flag = yes | (variable.values == 0)
        if domain.numeric and is_flag.all():
            return yes
        odd = variable.known & ~(is_flag & domain.numeric)
        if odd.any():
            held = "ids" if domain.identifies else first_few(variable.levels(), domain.name, 8)
            problem = f"{text!r} ({dotted(key)}) holds {held}, so it is not 1/0 or yes/no"
            remedy = hint or f"Recode it, or write a condition such as `{text} == 2`."
            self.reject(odd, problem, remedy, variable)
        return yes

    def among(self, key: KeyPath, variable: Variable, listed: Sequence[Level]) -> Bools:
        """The rows that hold one of the listed values, which may be patterns such as `I21*`."""
        codes = [code for level in listed for code in _codes(variable, level)]
        for level in listed:
            # One pattern of several may well fit nobody.
            excused = codes and is_pattern(level, variable.domain)
            if not _codes(variable, level) and not excused:
                raise self.variant.error(key, f"no row holds {level!r}. {_advice(variable, level)}")
        return np.isin(variable.values, codes)

    def unheld(self, key: KeyPath, variable: Variable, listed: Sequence[Level]) -> Iterator[Notice]:
        """A notice for each listed value that no row holds."""
        for level in listed:
            if not np.isin(variable.values, _codes(variable, level)).any():
                yield Notice(
                    "value_not_held", f"No row holds {level!r}, which {dotted(key)} lists."
                )

    def spread(self, marked: Bools, rows: Ints | None) -> Bools:
        """Marks on some of the file's rows, as marks on all of them."""
        if rows is None:
            return marked
        everywhere = np.zeros(self.data.rows, dtype=bool)
        everywhere[rows] = marked
        return everywhere

    def reject(self, rows: Bools, problem: str, remedy: str, shown: Variable | None = None) -> None:
        """Raise a data error if any row is marked. `shown` gives a value to quote for each."""
        if rows.any():
            raise DataError.about_rows(*self._finding(rows, problem, shown), remedy)

    def notice(
        self, code: str, rows: Bools, problem: str, remedy: str, shown: Variable | None = None
    ) -> Iterator[Notice]:
        """As `reject`, for what need not stop the analysis."""
        if rows.any():
            yield Notice.about_rows(code, *self._finding(rows, problem, shown), remedy)

    def _finding(self, rows: Bools, problem: str, shown: Variable | None) -> tuple[str, str]:
        places = np.flatnonzero(rows)
        finding = f"{self.file}: {problem} on {counted(len(places), 'row')}"
        return finding, name_rows(self.data.table, places, shown)

    def _mend_blank(self, text: str) -> str:
        expressions = (one for one in self.data.inputs([text]) if not self.data.is_column(one))
        if any(functions_in(one) & {"min", "max"} for one in expressions):
            return "`min` and `max` are blank if any part is. `earliest` and `latest` skip blanks."
        return "Fill it in, or remove the rows with `exclude`."


def _codes(variable: Variable, level: Level) -> list[float]:
    if is_pattern(level, variable.domain):
        return variable.matching(str(level))
    code = variable.domain.code(level)
    return [] if code is None else [code]


def _advice(variable: Variable, level: Level) -> str:
    if not variable.domain.identifies and variable.matching(f"{level}*"):
        return f'For every value that starts so, write "{level}*".'
    return variable.advice(level)
