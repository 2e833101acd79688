"""The methods of one variant of a scan."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from casecohort_cli.errors import counted
from casecohort_cli.render.report.prose import design, model
from casecohort_cli.render.report.prose.phrases import level, listed
from casecohort_cli.render.report.prose.references import BENJAMINI_HOCHBERG
from casecohort_cli.results.fit import Provenance
from casecohort_cli.spec.estimators import ESTIMATORS

if TYPE_CHECKING:
    import polars as pl


def scan_sentences(rows: "pl.DataFrame", source: Provenance | None) -> list[str]:
    """Shards in CSV have no `source`, so nothing is said of their design."""
    markers = counted(rows["marker"].n_unique(), "marker")
    each = f"The scan covered {markers}, with a separate model for each."
    if source is None:
        return [each, *_discoveries(rows)]
    spec = source.spec
    robust = bool((rows["variance"] == rows["robust_variance"]).any())
    return [
        *design.sampling(spec),
        *design.weighting(spec),
        *design.calibration(spec),
        *model.cox_model(spec),
        each,
        _terms(spec),
        _missing(spec),
        design.variance(spec, robust),
        f"Wald {level(spec['confidence'])} intervals were formed on the log scale; p values are "
        "two-sided.",
        *_discoveries(rows),
        f"The analysis used casecohort {source.version}.",
    ]


def _terms(spec: design.Spec) -> str:
    others = [*spec["model"]["phase_one"], *spec["model"]["phase_two"]]
    adjusted = f"adjusted for {listed(others)}" if others else "without adjustment"
    term = spec["scan"]["term"]
    return f"Each marker entered {'as it stood' if term == 'marker' else f'as {term}'}, {adjusted}."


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
    if tests := rows["q_value"].count():
        yield (
            f"The q values control the false discovery rate over {counted(tests, 'test')} "
            f"({BENJAMINI_HOCHBERG})."
        )
