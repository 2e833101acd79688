"""Drawing a subcohort, and writing it as a table that can be joined to the cohort."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from casecohort_cli.columns.opening import derived_for
from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.columns.strata import Strata, read_sizes, read_strata
from casecohort_cli.engine.arrays import Ints
from casecohort_cli.engine.planning import draw_subcohort, fewest
from casecohort_cli.errors import DataError
from casecohort_cli.notices import Notice
from casecohort_cli.results.plan import Sample
from casecohort_cli.spec.fields import ALL
from casecohort_cli.spec.load import Variant
from casecohort_cli.spec.sections.sampling import SamplingSection

COLUMN = "subcohort"


def drawable(variant: Variant) -> Variant:
    """The variant with only the derived columns that a draw needs: no marker is measured yet."""
    sampling = variant.study.sampling
    if sampling is None or sampling.subcohort_size is None:
        problem = "say how many to draw: one number, or one for each stratum. `plan` suggests them."
        raise variant.error(("sampling", "subcohort_size"), problem)
    for key, used in (
        ("weights", sampling.weights),
        ("cohort_size", sampling.cohort_size),
        ("scheme", sampling.scheme != "fixed_size"),
    ):
        if used:
            problem = "`sample` draws fixed numbers from the whole cohort. Remove this key."
            raise variant.error(("sampling", key), problem)
    if COLUMN in (*sampling.strata, variant.study.id):
        raise variant.error(("sampling",), f"{COLUMN!r} is the new column's name. Rename yours.")
    derive = derived_for(variant.study, sampling.strata)
    return replace(variant, study=variant.study.model_copy(update={"derive": derive}))


def draw(reader: ColumnReader, random: np.random.Generator) -> Sample:
    """Draw from a `drawable` variant."""
    sampling = reader.spec.sampling
    assert sampling is not None
    everyone = np.ones(reader.data.rows, dtype=bool)
    strata = read_strata(reader, ("sampling", "strata"), sampling.strata, everyone)
    sizes = _sizes(reader, sampling, strata)
    ids, order, notices = in_order_of_ids(reader)
    stratum = strata.index[order]
    member = pl.Series(COLUMN, draw_subcohort(stratum, sizes, random), pl.Int8)
    levels = (_levels(reader, text, strata, place) for place, text in enumerate(sampling.strata))
    frame = pl.DataFrame([ids.gather(order), *(one.gather(stratum) for one in levels), member])
    return Sample(frame=frame, sampling=_section(sampling, strata, sizes), notices=notices)


def in_order_of_ids(reader: ColumnReader) -> tuple[pl.Series, Ints, tuple[Notice, ...]]:
    """The ids, and the rows sorted by them; shorter first, so that numbers count up."""
    rows = reader.data.rows
    ids = reader.data.table.ids()
    if reader.spec.id is None or ids is None:
        text = "With no `id`, people are listed by row number, and the draw depends on their order."
        numbers = pl.int_range(1, rows + 1, eager=True).alias("row")
        return numbers, np.arange(rows), (Notice("no_id", text),)
    order = pl.DataFrame({"id": ids}).select(pl.arg_sort_by(pl.col("id").str.len_chars(), "id"))
    return ids.alias(reader.spec.id), order.to_series().to_numpy().astype(np.intp), ()


def _sizes(reader: ColumnReader, sampling: SamplingSection, strata: Strata) -> Ints:
    key = ("sampling", "subcohort_size")
    sizes = read_sizes(reader, key, sampling.subcohort_size or {}, strata).astype(np.intp)
    cohort = np.bincount(strata.index)
    wrong = (sizes > cohort) | (sizes < fewest(cohort))
    if wrong.any():
        first = int(wrong.argmax())
        problem = (
            f"cannot draw {sizes[first]:,} from {strata.listing(np.arange(len(sizes)) == first)}. "
            f"Choose from {fewest(cohort)[first]} to its {cohort[first]:,} rows."
        )
        raise DataError(f"{reader.variant.place(key)}: {problem}")
    return sizes


def _levels(reader: ColumnReader, text: str, strata: Strata, place: int) -> pl.Series:
    """By stratum. A file's own column keeps its values, so that the two agree when joined."""
    table = reader.data.table
    names = [strata.domains[place].name(codes[place]) for codes in strata.codes]
    found = None if text in reader.data.derive else table.find(text)
    if found is not None:
        column = table.column(found, as_levels=True)
        if column.labels:
            first = np.unique(strata.index, return_index=True)[1]
            names = [f"{code:.15g}" for code in column.values.gather(first)]
    return pl.Series(text, names)


def _section(sampling: SamplingSection, strata: Strata, sizes: Ints) -> dict[str, Any]:
    by_name = dict(zip(strata.names, sizes.tolist(), strict=True))
    section = {
        "subcohort": COLUMN,
        "strata": list(sampling.strata),
        "subcohort_size": by_name if sampling.strata else by_name[ALL],
        "certain": sampling.certain,
    }
    return {key: value for key, value in section.items() if value}
