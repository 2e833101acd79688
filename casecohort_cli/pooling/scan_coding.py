"""A marker's coefficient must mean the same in each stored scan."""

from collections.abc import Iterator, Mapping

import polars as pl

from casecohort_cli.errors import DataError, counted
from casecohort_cli.notices import Notice
from casecohort_cli.pooling.independence import by_value
from casecohort_cli.results.fit import Provenance

# Under these terms, to count the other allele only changes the sign.
_LINEAR = ("marker", "per_sd(marker)")
_OWN_POINTS = {
    "per_sd(": ("pooled_sds_differ", "SD"),
    "quantiles(": ("pooled_cut_points_differ", "cut points"),
}


def check_scan_terms(scans: Mapping[str, Provenance]) -> Iterator[Notice]:
    """A scan stores no SDs, cut points or knots, so they are taken to differ."""
    terms = {name: _terms(source) for name, source in scans.items()}
    if len(set(terms.values())) > 1:
        raise DataError(
            f"The coding of the markers differs ({by_value(terms)}). Scan again with one "
            "`scan.term`."
        )
    term = next(iter(terms.values()))
    if "spline(" in term:
        raise DataError(
            "Each scan put its splines' knots where its own data lay, so the coding differs. "
            "Scan again with a `scan.term` that has no spline."
        )
    for transform, (code, noun) in _OWN_POINTS.items():
        if transform in term:
            yield Notice(
                code,
                f"Under {term!r} each scan used its own {noun} for each marker, so the pooled "
                "hazard ratios are not for one step in the marker's unit.",
            )


def aligned(
    fitted: pl.DataFrame, scans: Mapping[str, Provenance]
) -> tuple[pl.DataFrame, pl.DataFrame, list[Notice]]:
    """The rows that can be pooled, and each other marker with its `error`.

    `fitted` has the rows of all the scans in order, numbered under `source`.
    """
    notices = []
    error = pl.lit(None, pl.String)
    if {"counted_allele", "other_allele"} <= set(fitted.columns):
        counts = pl.col("counted_allele")
        other = pl.col("other_allele")
        first_counts = counts.drop_nulls().first().over("marker")
        first_other = other.filter(counts.is_not_null()).first().over("marker")
        same = ((counts == first_counts) & (other == first_other).fill_null(True)).fill_null(True)
        linear = _terms(next(iter(scans.values()))) in _LINEAR
        swapped = ((counts == first_other) & (other == first_counts) & linear).fill_null(False)
        flipped = fitted.filter(swapped)["marker"].n_unique()
        if flipped:
            text = (
                f"For {counted(flipped, 'marker')} a scan counted the other allele, so its sign "
                "was reversed. This takes all the files to be on one strand."
            )
            notices.append(Notice("pooled_alleles_swapped", text))
        sign = pl.when(swapped).then(-1).otherwise(1)
        fitted = fitted.with_columns(pl.col("estimate") * sign)
        differ = (~same & ~swapped).any().over("marker")
        error = pl.when(differ).then(pl.lit("The scans count different alleles."))
    # With the same levels, and so the same reference, every scan has each of the marker's rows.
    lacking = pl.len().over("marker", "name") < pl.col("source").n_unique().over("marker")
    fitted = fitted.with_columns(error=error, lacking=lacking)
    of_levels = pl.when(pl.col("lacking").any().over("marker")).then(
        pl.lit("The marker's levels differ between the scans.")
    )
    fitted = fitted.with_columns(pl.col("error").fill_null(of_levels))
    errors = fitted.drop_nulls("error").select("marker", "error").unique("marker")
    return fitted.filter(pl.col("error").is_null()), errors, notices


def _terms(source: Provenance) -> str:
    term = source.spec["scan"]["term"]
    terms = [term] if isinstance(term, str) else term
    return ", ".join(sorted("".join(one.split()) for one in terms))
