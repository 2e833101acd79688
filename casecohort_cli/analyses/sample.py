"""`sample`: draw a subcohort."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from casecohort_cli.columns.strata import Strata, read_sizes, read_strata
from casecohort_cli.engine.arrays import Ints
from casecohort_cli.engine.planning import draw_subcohort, fewest
from casecohort_cli.errors import DataError
from casecohort_cli.results.plan import Sample
from casecohort_cli.runtime.inputs import Inputs, Opened, whole_number
from casecohort_cli.spec.load import SpecLike, Variant
from casecohort_cli.spec.study import ALL, Sampling

COLUMN = "subcohort"


def sample(
    spec: SpecLike, data: object | None = None, *, seed: int, variant: str | None = None
) -> Sample:
    """Draw `sampling.subcohort_size` rows. With an `id`, the order of the rows does not matter."""
    inputs, random = Inputs(data), np.random.default_rng(whole_number(seed, "seed", 0))
    chosen = inputs.spec(spec).variant(variant)
    sampling = _drawable(chosen)
    with inputs.open(_for_drawing(chosen, sampling)) as opened:
        everyone = np.ones(opened.table.height, dtype=bool)
        strata = read_strata(opened.columns, ("sampling", "strata"), sampling.strata, everyone)
        sizes, (ids, order) = _sizes(opened, sampling, strata), _in_order(opened)
        stratum = strata.index[order]
        member = pl.Series(COLUMN, draw_subcohort(stratum, sizes, random), pl.Int8)
        levels = (
            _levels(opened, text, strata, place) for place, text in enumerate(sampling.strata)
        )
        frame = pl.DataFrame([ids.gather(order), *(one.gather(stratum) for one in levels), member])
        return Sample(frame, _section(sampling, strata, sizes), opened.warnings)


def _drawable(variant: Variant) -> Sampling:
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
    return sampling


def _for_drawing(variant: Variant, sampling: Sampling) -> Variant:
    """Derive only what the strata may need: the marker is not measured yet."""
    needed, derive = list(sampling.strata), {}
    for name, text in reversed(variant.study.derive.items()):
        if any(name in user for user in needed):
            derive[name] = text
            needed.append(text)
    study = variant.study.model_copy(update={"derive": dict(reversed(derive.items()))})
    return replace(variant, study=study)


def _sizes(opened: Opened, sampling: Sampling, strata: Strata) -> Ints:
    key = ("sampling", "subcohort_size")
    sizes = read_sizes(opened.columns, key, sampling.subcohort_size or {}, strata).astype(np.intp)
    cohort = np.bincount(strata.index)
    if (wrong := (sizes > cohort) | (sizes < fewest(cohort))).any():
        first = int(wrong.argmax())
        problem = (
            f"cannot draw {sizes[first]:,} from {strata.listing(np.arange(len(sizes)) == first)}. "
            f"Choose from {fewest(cohort)[first]} to its {cohort[first]:,} rows."
        )
        raise DataError(f"{opened.variant.place(key)}: {problem}")
    return sizes


def _levels(opened: Opened, text: str, strata: Strata, place: int) -> pl.Series:
    """By stratum. A file's own column keeps its values, so that the two agree when joined."""
    table, domain = opened.table, strata.domains[place]
    names = [domain.name(codes[place]) for codes in strata.codes]
    if text not in opened.columns.derive and (found := table.find(text)):
        column = table.column(found, as_levels=True)
        if column.labels:
            first = np.unique(strata.index, return_index=True)[1]
            names = [f"{code:.15g}" for code in column.values.gather(first)]
    return pl.Series(text, names)


def _in_order(opened: Opened) -> tuple[pl.Series, Ints]:
    """The ids, and the rows sorted by them; shorter first, so that numbers count up."""
    table, name = opened.table, opened.variant.study.id
    if name is None or (ids := table.ids()) is None:
        opened.columns.notices.append(
            "With no `id`, people are listed by row number, and the draw depends on their order."
        )
        return pl.int_range(1, table.height + 1, eager=True).alias("row"), np.arange(table.height)
    order = pl.DataFrame({"id": ids}).select(pl.arg_sort_by(pl.col("id").str.len_chars(), "id"))
    return ids.alias(name), order.to_series().to_numpy().astype(np.intp)


def _section(sampling: Sampling, strata: Strata, sizes: Ints) -> dict[str, Any]:
    by_name = dict(zip(strata.names, sizes.tolist(), strict=True))
    section = {
        "subcohort": COLUMN,
        "strata": list(sampling.strata),
        "subcohort_size": by_name if sampling.strata else by_name[ALL],
        "certain": sampling.certain,
    }
    return {key: value for key, value in section.items() if value}
