"""Drawing a subcohort, and writing it as a table that can be joined to the cohort."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from casecohort_cli.columns.opening import derived_for
from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.columns.strata import Strata, read_sizes, read_strata
from casecohort_cli.design.set_members import CASE_COLUMN, SET_COLUMN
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
    spec = variant.study
    sampling = spec.sampling or SamplingSection()
    needed = [*sampling.strata, *spec.exclude.values()]
    if sampling.nested:
        _check_for_controls(variant)
        needed += _texts(spec.model_dump(include={"time", "status", "sampling"}))
    else:
        _check_for_subcohort(variant, sampling)
    return replace(variant, study=spec.model_copy(update={"derive": derived_for(spec, needed)}))


def _check_for_subcohort(variant: Variant, sampling: SamplingSection) -> None:
    if sampling.subcohort_size is None:
        problem = (
            "say how many to draw: one number, or one for each stratum. `plan` suggests them. "
            "For nested controls, give `sampling.controls_per_case`."
        )
        raise variant.error(("sampling", "subcohort_size"), problem)
    for key in sampling.used(("weights", "cohort_size", "fraction", "scheme")):
        problem = "`sample` draws fixed numbers from the whole cohort. Remove this key."
        raise variant.error(("sampling", key), problem)
    if COLUMN in (*sampling.strata, variant.study.id):
        raise variant.error(("sampling",), f"{COLUMN!r} is the new column's name. Rename yours.")


def _check_for_controls(variant: Variant) -> None:
    id = variant.study.id
    if id is None:
        raise variant.error(("sampling",), "a file of sets names people by id. Add `id: COLUMN`.")
    if id.lower() in (SET_COLUMN, CASE_COLUMN):
        raise variant.error(("id",), f"{id!r} is a new column's name. Rename yours.")


def _texts(value: object) -> Iterator[str]:
    """Every text in a part of the spec. A caliper's column is a key."""
    if isinstance(value, dict):
        value = [*value, *value.values()]
    if isinstance(value, list | tuple):
        for item in value:
            yield from _texts(item)
    elif isinstance(value, str):
        yield value


def draw(reader: ColumnReader, sampling: SamplingSection, random: np.random.Generator) -> Sample:
    """Draw a subcohort from a `drawable` variant."""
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
        "cases": sampling.cases,
    }
    return {key: value for key, value in section.items() if value}
