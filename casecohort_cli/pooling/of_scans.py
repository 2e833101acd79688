"""Stored scans, pooled marker by marker. All the markers are worked out at once."""

from collections.abc import Iterator, Mapping

import numpy as np
import polars as pl

from casecohort_cli.engine.inference import benjamini_hochberg
from casecohort_cli.engine.meta import Sources
from casecohort_cli.errors import DataError, counted
from casecohort_cli.notices import Notice
from casecohort_cli.pooling.independence import check_independent, spec_cautions
from casecohort_cli.pooling.means import mean_fields
from casecohort_cli.pooling.scan_coding import aligned, check_scan_terms
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.results.estimates import column_type
from casecohort_cli.results.fit import Provenance

_KEY = ("marker", "name")
_FIELDS = (
    *("variant", "marker", "kind", "name", "estimate", "variance", "se", "lower", "upper"),
    *("p_value", "hazard_ratio", "hazard_ratio_lower", "hazard_ratio_upper", "df", "results"),
    *("analysed", "cases", "tau2", "i2", "interaction_p_value", "q_value", "error"),
)
# What a scan says of a marker itself.
_ANNOTATIONS = ("chromosome", "position", "counted_allele", "other_allele", "protein", "uniprot")


@dataclass(frozen=True)
class ScanVariant:
    """One variant of one stored scan."""

    rows: pl.DataFrame
    provenance: Provenance


def pool_markers(
    scans: Mapping[str, ScanVariant], variant: str, confidence: float
) -> tuple[pl.DataFrame, list[Notice]]:
    """A fixed and a random row for each coefficient; or for its marker, one with an `error`."""
    provenance = {name: scan.provenance for name, scan in scans.items()}
    numbers = {name: tuple(scan.rows["estimate"].sort()) for name, scan in scans.items()}
    notices = list(check_independent(provenance, numbers))
    notices += check_scan_terms(provenance)
    notices += spec_cautions(provenance, {name: set() for name in scans})
    notices += _unchecked(scans)
    parts = (scan.rows.with_columns(source=place) for place, scan in enumerate(scans.values()))
    every = pl.concat(parts, how="diagonal_relaxed")
    fitted = every.filter(pl.col("estimate").is_not_null() & (pl.col("variance") > 0))
    fitted, errors, of_coding = aligned(fitted, provenance)
    notices += of_coding
    fitted = fitted.filter(pl.len().over(_KEY) > 1)
    if fitted.is_empty():
        raise DataError(
            "No marker has an estimate, under one name and coding, in two of the scans."
        )
    markers = every.unique("marker", keep="first", maintain_order=True)
    markers = markers.select("marker", *(n for n in _ANNOTATIONS if n in every.columns))
    pooled = pl.concat([_pooled(fitted, len(scans), confidence), errors], how="diagonal")
    frame = markers.join(pooled, on="marker", how="left", maintain_order="left_right")
    alone = pl.when(pl.col("kind").is_null()).then(pl.lit("Fewer than two scans have an estimate."))
    frame = frame.with_columns(variant=pl.lit(variant), error=pl.col("error").fill_null(alone))
    lost = frame["error"].count()
    if lost:
        text = f"There is no pooled estimate for {counted(lost, 'marker')}. `error` says why."
        notices.append(Notice("markers_not_pooled", text))
    return frame.select(n for n in (*_FIELDS, *_ANNOTATIONS) if n in frame.columns), notices


def _pooled(fitted: pl.DataFrame, scans: int, confidence: float) -> pl.DataFrame:
    totals = fitted.group_by(_KEY, maintain_order=True).agg(
        pl.len().cast(pl.Int64).alias("results"), pl.col("analysed", "cases").sum()
    )
    placed = fitted.join(totals.select(_KEY).with_row_index("place"), on=_KEY)
    cells = placed["source"].to_numpy(), placed["place"].to_numpy()
    estimates, variances, df = np.full((3, scans, totals.height), np.nan)
    for name, values in (("estimate", estimates), ("variance", variances), ("df", df)):
        if name in placed.columns:
            values[cells] = placed[name].to_numpy()
    sources = Sources(estimates, variances)
    frames = []
    for kind, fields in mean_fields(sources, df, confidence).items():
        fields["interaction_p_value"] = sources.equality_p_value
        fields["q_value"] = benjamini_hochberg(fields["p_value"])
        numbers = pl.DataFrame(fields).select(pl.when(pl.all().is_finite()).then(pl.all()))
        frames.append(totals.hstack(numbers).with_columns(kind=pl.lit(kind, column_type("kind"))))
    return pl.concat(frames)


def _unchecked(scans: Mapping[str, ScanVariant]) -> Iterator[Notice]:
    """A scan's check of its small p values changes no variance, so pooling cannot use it."""
    frames = [scan.rows for scan in scans.values() if "checked_p_value" in scan.rows.columns]
    if any((rows["checked_p_value"] > 2 * rows["p_value"]).any() for rows in frames):
        yield Notice(
            "pooled_unchecked",
            "Some markers' p values were more than doubled by a scan's own check, and pooling "
            "uses their uncorrected variances. Run the scans with `inference: small_sample`.",
        )
