"""A result's rows as its table and its forest plot take them: by term, then by split."""

from collections.abc import Iterator, Mapping, Sequence

from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.render.labels import Labels, coding_of, range_text
from casecohort_cli.results.pooled import FIXED, RANDOM, GroupEstimate, Pooled, Subgroups
from casecohort_cli.results.risk_model import StoredFactor, StoredTerm
from casecohort_cli.results.shape import TermTest

Tabled = Subgroups | Pooled

_POOLED = {FIXED: "Pooled, fixed effect", RANDOM: "Pooled, random effects"}


@dataclass(frozen=True)
class Block:
    """One term under one entry of `by`, or in one variant of stored results."""

    title: str  # empty for stored results without variants
    rows: Sequence[GroupEstimate]
    test: TermTest
    shown_levels: Mapping[str, str]  # by the level's name; stored results need none

    def lines(self) -> Iterator[tuple[str, dict[str, GroupEstimate]]]:
        """Each level, then each pooling: its label, and its rows by coefficient."""
        by_line: dict[tuple[str, str | None], dict[str, GroupEstimate]] = {}
        for row in sorted(self.rows, key=lambda row: row.level is None):
            by_line.setdefault((row.kind, row.level), {})[row.name] = row
        for (kind, level), rows in by_line.items():
            if level is None:
                yield _POOLED[kind], rows
            else:
                yield self.shown_levels.get(level, level), rows


@dataclass(frozen=True)
class TermTable:
    """Everything about one term."""

    term: StoredTerm
    title: str  # as it starts a row
    phrase: str  # as it reads inside a sentence
    columns: dict[str, str]  # each coefficient's label, by its name
    blocks: Sequence[Block]

    @property
    def is_spline(self) -> bool:
        """Its coefficients are then no hazard ratios, one by one."""
        return any(factor.kind == "spline" for factor in self.term.factors)


def term_tables(result: Tabled) -> Iterator[TermTable]:
    """In the order of the result's tests."""
    labels = Labels(result.labels)
    terms = {term.name: term for term in reversed(result.terms)}
    for name in dict.fromkeys(test.name for test in result.tests):
        rows = [row for row in result.estimates if row.term == name]
        blocks = [
            Block(
                _title(result, test, labels),
                [row for row in rows if (row.variant, row.by) == (test.variant, test.by)],
                test,
                _shown_levels(result, test, labels),
            )
            for test in result.tests
            if test.name == name
        ]
        term = terms[name]
        names = list(dict.fromkeys(row.name for row in rows))
        shown = labels.of_columns(term)
        # Variants may code one term in different ways.
        columns = dict(zip(names, shown if len(shown) == len(names) else names, strict=True))
        title = " × ".join(map(labels.of_factor, term.factors))
        yield TermTable(term, title, phrase_of(term, labels), columns, blocks)


def phrase_of(term: StoredTerm, labels: Labels) -> str:
    """`age`, or `CRP (quartiles)`."""
    sides = [(labels.of_expression(factor.source), coding_of(factor)) for factor in term.factors]
    return " × ".join(f"{name} ({coding})" if coding else name for name, coding in sides)


def _split_of(result: Subgroups, test: TermTest) -> StoredFactor:
    entries = list(dict.fromkeys(one.by for one in result.tests))
    return result.splits[entries.index(test.by)]


def _shown_levels(result: Tabled, test: TermTest, labels: Labels) -> dict[str, str]:
    """A quantile group is shown with its range."""
    if not isinstance(result, Subgroups):
        return {}
    split = _split_of(result, test)
    if split.kind != "quantiles":
        return {level: labels.level_heading(split.source, level) for level in split.levels}
    ends = [None, *(f"{point:.4g}" for point in split.points), None]
    return {
        level: f"{level} ({range_text(ends[int(code)], ends[int(code) + 1])})"
        for level, code in zip(split.levels, split.codes, strict=True)
    }


def _title(result: Tabled, test: TermTest, labels: Labels) -> str:
    if isinstance(result, Subgroups):
        return labels.heading(_split_of(result, test).source)
    return test.variant or ""
