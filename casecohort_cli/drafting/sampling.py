"""Who was drawn and who was measured, and the `sampling` section that follows."""

from collections.abc import Iterator, Sequence

import numpy as np

from casecohort_cli.columns.scope import PLACEHOLDER
from casecohort_cli.drafting.lines import guess, listing, mapping, open_question, quoted
from casecohort_cli.drafting.survey import SeenColumn, hinted, names_of, only
from casecohort_cli.engine.arrays import Bools, Floats
from casecohort_cli.engine.inference import chi_square_p_value
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.slips.members import share

_HINTS = (r"sub ?co", r"^(in )?(sc|sub)$|random (sub ?)?sample|drawn")
_MOST_STRATA = 50
# Shared among all the columns that are tried as strata.
_CHANCE_OF_A_FALSE_ALARM = 0.01


@dataclass(frozen=True)
class SeenSample:
    """The subcohort's column, and those that are known mainly for its members."""

    column: SeenColumn | None = None
    assays: Sequence[SeenColumn] = ()

    @property
    def member(self) -> Bools:
        """Needs the column."""
        assert self.column is not None
        return np.asarray(self.column.values == 1)

    @property
    def measured(self) -> Bools | None:
        """Those with any assay, if there are assays."""
        return np.logical_or.reduce([one.known for one in self.assays]) if self.assays else None

    @property
    def with_blanks(self) -> bool:
        """Whether non-members are blank."""
        return self.column is not None and not (self.column.values == 0).any()


def find_sample(columns: Sequence[SeenColumn]) -> SeenSample:
    """The subcohort goes by its name, as nothing in the values tells it from the cases."""
    column = only(hinted((one for one in columns if one.kind == "flag"), *_HINTS))
    if column is None:
        return SeenSample()
    member = np.asarray(column.values == 1)
    assays = [
        one
        for one in columns
        if one is not column and one.kind != "date" and not member.all()
        if share(one.known, member) > 0.5 > share(one.known, ~member)
    ]
    return SeenSample(column, assays)


def sampling_lines(
    sample: SeenSample,
    columns: Sequence[SeenColumn],
    possible_strata: Sequence[SeenColumn],
    case: Bools | None,
) -> Iterator[str]:
    """`case` is None if the outcome is not known yet."""
    yield "sampling:  # remove this section to analyse a whole cohort"
    meaning = "1 for everyone drawn, cases included"
    if sample.column is None:
        flags = [one for one in columns if one.kind == "flag"]
        yield open_question(
            "  subcohort", meaning, names_of(hinted(flags, "|".join(_HINTS)) or flags)
        )
    elif sample.with_blanks:
        written = mapping({"column": quoted(sample.column.name), "member": "[1]"})
        yield guess("  subcohort", written, f"{meaning}; blank for the rest")
    else:
        yield guess("  subcohort", quoted(sample.column.name), meaning)

    only_sampled_rows = False
    if sample.column is not None and case is not None:
        only_sampled_rows = bool((case | sample.member).all())
    yield _strata_line(sample, possible_strata, only_sampled_rows)
    if only_sampled_rows:
        what = "the file holds only the sampled rows, so say how many the cohort had"
        yield open_question("  cohort_size", what, ())
    else:
        yield "  # cohort_size: NUMBER  # needed if the file holds only the sampled rows"


def _strata_line(sample: SeenSample, columns: Sequence[SeenColumn], only_sampled_rows: bool) -> str:
    """Strata that are left out give wrong weights, and nothing later need show it."""
    suspects = hinted(columns, r"strat(um|a)\b")
    if sample.column is None:
        what = "the columns within which it was drawn, or [] for a simple random draw"
        return open_question("  strata", what, names_of(suspects), listing([PLACEHOLDER]))
    if not only_sampled_rows:
        p_values = {one.name: _unevenness(sample.member, one) for one in columns}
        limit = _CHANCE_OF_A_FALSE_ALARM / max(len(columns), 1)
        uneven = [one for one in columns if p_values[one.name] < limit]
        suspects += sorted(
            uneven, key=lambda one: (len(one.variable.levels()) > _MOST_STRATA, p_values[one.name])
        )
    if not suspects:
        return "  # strata: [COLUMN]  # needed if the subcohort was drawn within strata"
    what = "the draw seems to be within strata: name them, or write [] if it was not"
    return open_question(
        "  strata", what, dict.fromkeys(names_of(suspects)), listing([PLACEHOLDER])
    )


def _unevenness(member: Bools, column: SeenColumn) -> float:
    """The p value of Pearson's test that each level, or each fifth, was drawn at one rate."""
    values: Floats = column.values[column.known]
    member = member[column.known]
    if len(column.variable.levels()) > _MOST_STRATA:
        fifths = np.quantile(values, [0.2, 0.4, 0.6, 0.8], method="lower")
        values = np.searchsorted(fifths, values).astype(float)
    _, group, sizes = np.unique(values, return_inverse=True, return_counts=True)
    rate = member.mean() if len(member) else 0.0
    # The test needs a few expected members in each group.
    usable = sizes * min(rate, 1 - rate) >= 2
    if usable.sum() < 2:
        return 1.0
    gaps = (np.bincount(group, member) - sizes * rate)[usable]
    statistic = (gaps**2 / (sizes[usable] * rate * (1 - rate))).sum()
    return chi_square_p_value(float(statistic), int(usable.sum() - usable.all()))
