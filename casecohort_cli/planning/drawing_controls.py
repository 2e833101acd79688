"""Drawing each case's controls, and writing them as the file that `sampling.sets` reads."""

from collections.abc import Iterator
from itertools import chain

import numpy as np
import polars as pl

from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.design.control_frame import read_eligibility, read_endpoint, read_per_case
from casecohort_cli.design.set_members import CASE_COLUMN, SET_COLUMN
from casecohort_cli.engine.arrays import Floats
from casecohort_cli.engine.nested.eligibility import EligibleControls
from casecohort_cli.errors import counted
from casecohort_cli.notices import Notice
from casecohort_cli.planning.drawing import in_order_of_ids
from casecohort_cli.results.plan import Sample
from casecohort_cli.spec.sections.sampling import SamplingSection

# The keys that describe the draw, and so its analysis.
_KEPT = {"controls_per_case", "matching", "calipers", "drawn_for", "cases", "certain"}


def draw_controls(
    reader: ColumnReader, sampling: SamplingSection, random: np.random.Generator
) -> Sample:
    """A row for each member of each set, its case first. Sets are in order of their case's id."""
    ids, order, _ = in_order_of_ids(reader)
    in_file = read_eligibility(reader, sampling, read_endpoint(reader, sampling))
    by_row = np.zeros(len(order))
    by_row[in_file.cases] = read_per_case(reader, sampling, in_file)
    # From here on a row is its place in the order of ids, so the file's order has no bearing.
    eligibility = EligibleControls(in_file.criteria.take(order))
    wanted = by_row[order[eligibility.cases]]
    controls = eligibility.draw(wanted, random)
    pairs = zip(eligibility.cases.tolist(), controls, strict=True)
    sets = sorted([case, *own] for case, own in pairs)
    number = np.repeat(np.arange(1, len(sets) + 1), list(map(len, sets)))
    frame = pl.DataFrame(
        [
            pl.Series(SET_COLUMN, number),
            ids.gather(order[list(chain.from_iterable(sets))]),
            pl.Series(CASE_COLUMN, np.diff(number, prepend=0), pl.Int8),
        ]
    )
    section = sampling.model_dump(mode="json", include=_KEPT, exclude_defaults=True)
    notices = tuple(_shortfall(controls, wanted))
    return Sample(frame=frame, sampling={"sets": "sets.csv", **section}, notices=notices)


def _shortfall(controls: list[list[int]], wanted: Floats) -> Iterator[Notice]:
    drawn = np.array(list(map(len, controls)))
    short = drawn < wanted
    if short.any():
        yield Notice(
            "too_few_eligible",
            f"For {counted(int(short.sum()), 'case')}, fewer controls were eligible than were "
            f"wanted, so all were taken; {int((short & (drawn == 0)).sum()):,} got none. Wider "
            "calipers or less matching would find more.",
        )
