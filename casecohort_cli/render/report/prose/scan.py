"""The methods of one variant of a scan."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from casecohort_cli.errors import counted
from casecohort_cli.render.lists import listed
from casecohort_cli.render.report.prose import design, model, preparation
from casecohort_cli.render.report.prose.inference import CORRECTION
from casecohort_cli.render.report.prose.phrases import level
from casecohort_cli.render.report.prose.references import BENJAMINI_HOCHBERG
from casecohort_cli.render.scan_sections import ranked_hits, recoded_cells, was_checked
from casecohort_cli.results.tabular import Scan
from casecohort_cli.spec.estimators import ESTIMATORS

if TYPE_CHECKING:
    import polars as pl


def scan_sentences(scan: Scan, rows: "pl.DataFrame") -> list[str]:
    """Of the variant that has these rows. Of shards in CSV, the design is not known."""
    source = scan.provenance.get(rows["variant"][0])
    markers = counted(rows["marker"].n_unique(), "marker")
    each = f"The scan covered {markers}, with a separate model for each."
    if source is None:
        return [each, *_discoveries(rows)]
    spec = source.spec
    robust = bool((rows["variance"] == rows["robust_variance"]).any())
    return [
        *preparation.exclusions(source.exclusions),
        *design.sampling(spec),
        *design.weighting(spec),
        *recoded_cells(scan, rows),
        *design.calibration(spec),
        *model.cox_model(spec),
        each,
        _terms(spec),
        _missing(spec),
        design.variance(spec, robust),
        *_inference(spec, rows),
        *_discoveries(rows),
        f"The analysis used casecohort {source.version}.",
    ]


def _terms(spec: design.Spec) -> str:
    others = [*spec["model"]["phase_one"], *spec["model"]["phase_two"]]
    adjusted = f"adjusted for {listed(others)}" if others else "without adjustment"
    written = spec["scan"]["term"]
    term = written if isinstance(written, str) else listed(written)
    return f"Each marker entered {'as it stood' if term == 'marker' else f'as {term}'}, {adjusted}."


def _inference(spec: design.Spec, rows: "pl.DataFrame") -> Iterator[str]:
    intervals = f"{level(spec['confidence'])} intervals were formed on the log scale"
    if spec.get("inference") == "small_sample":
        yield CORRECTION
        yield (
            f"The {intervals}. They and the two-sided p values used Student’s t, with degrees of "
            "freedom estimated from the participants’ influences."
        )
        return
    yield f"Wald {intervals}; p values are two-sided."
    if was_checked(ranked_hits(rows)):
        yield (
            "Each marker with a Wald p value below 0.01 was tested again with a small-sample "
            "correction, whose p value was used for ranking and for the false discovery rate. "
            "That correction is casecohort’s own and has not been published or peer reviewed; "
            "the software’s documentation reports its validation by simulation."
        )


def _missing(spec: design.Spec) -> str:
    lacking = "Where a marker or covariate was missing,"
    if not ESTIMATORS[spec["model"]["estimator"]].uses_design_weights:
        return f"{lacking} the participant was left out of that model."
    section = spec.get("phase_three", {})
    strata = section.get("strata", ["case status", *spec.get("sampling", {}).get("strata", ())])
    how = f"within strata of {listed(strata)}" if strata else "without strata"
    if section.get("weights"):
        how = f"by supplied weights ({section['weights']})"
    return f"{lacking} those measured were weighted up {how}, as for data missing at random."


def _discoveries(rows: "pl.DataFrame") -> Iterator[str]:
    tests = rows["q_value"].count()
    if tests:
        yield (
            f"The q values control the false discovery rate over {counted(tests, 'test')} "
            f"({BENJAMINI_HOCHBERG})."
        )
