"""`fit`: one analysis, from spec to result."""

from collections.abc import Iterator

from casecohort_cli.errors import first_few
from casecohort_cli.estimands import wald
from casecohort_cli.estimands.calculator import matrix
from casecohort_cli.estimands.curves import curves
from casecohort_cli.estimands.diagnostics import diagnose
from casecohort_cli.estimands.hazards import FEW_AT_RISK
from casecohort_cli.estimands.study import Fitted, Prepared
from casecohort_cli.model.description import describe
from casecohort_cli.model.study import read_cohort
from casecohort_cli.results.estimates import Estimate
from casecohort_cli.results.fit import Covariance, Result
from casecohort_cli.results.plain import plain
from casecohort_cli.runtime.inputs import Inputs, require_terms
from casecohort_cli.spec.load import SpecLike, Variant
from casecohort_cli.terms.coding import column_names, column_slices


def fit(
    spec: SpecLike,
    data: object | None = None,
    *,
    variant: str | None = None,
    diagnostics: bool = False,
) -> Result:
    """Fit one analysis. `data` is a path, or a polars or pandas frame, in place of the spec's."""
    inputs = Inputs(data)
    return fit_variant(inputs, inputs.spec(spec).variant(variant), diagnostics=diagnostics)


def fit_variant(
    inputs: Inputs,
    variant: Variant,
    label: str | None = None,
    diagnostics: bool = False,
    with_curves: bool = False,
) -> Result:
    require_terms(variant)
    if diagnostics and (name := variant.study.model.estimator) != "design":
        problem = f"diagnostics need the design variance, which {name} lacks. Use `design`."
        raise variant.error(("model", "estimator"), problem)
    with inputs.open(variant, label) as opened:
        if variant.name is None and (others := variant.spec.variants):
            opened.columns.notices.append(
                f"This is the spec without its variants ({first_few(others)}). "
                "`--variant NAME` fits one, and `compare` fits them all."
            )
        prepared = Prepared(inputs, opened, read_cohort(opened.columns))
        return _result(Fitted(prepared, split=diagnostics), diagnostics, with_curves)


def _result(fitted: Fitted, diagnostics: bool, with_curves: bool) -> Result:
    prepared, found, covariance = fitted.prepared, fitted.estimation, fitted.covariance
    names, design = column_names(found.terms), covariance["variance"]
    fields = wald.coefficient_fields(
        found.beta, wald.diagonals(covariance), prepared.study.confidence
    )
    estimates = (*wald.rows("log_relative_hazard", names, fields), *_hazards_and_risks(fitted))
    prepared.notices += [*_doubts(fitted), *_gaps(estimates)]
    described = describe(prepared, found)
    return Result(
        **described,
        warnings=prepared.opened.warnings,
        estimates=estimates,
        covariance=Covariance(tuple(names), matrix(design), matrix(covariance["robust_variance"])),
        joint_tests=tuple(
            wald.chi_square(term.name, found.beta[part], design[part, part])
            for term, part in zip(found.terms, column_slices(found.terms), strict=True)
            if len(term.names) > 1
        ),
        diagnostics=diagnose(prepared, found.fit, design.diagonal())
        if diagnostics and found.fit
        else None,
        model=plain(fitted.calculator),
        provenance=prepared.opened.provenance(),
        curves=curves(fitted) if with_curves else (),
    )


def _hazards_and_risks(fitted: Fitted) -> Iterator[Estimate]:
    prepared, calculator = fitted.prepared, fitted.calculator
    confidence, strata = prepared.study.confidence, [one.name for one in calculator.strata]
    for interval in calculator.intervals:
        fields = wald.hazard_fields(*calculator.baselines(interval), confidence)
        ends = interval.start, interval.end
        yield from wald.rows("cumulative_hazard", strata, fields, ends)
    for interval in calculator.intervals:
        fields = wald.risk_fields(
            *calculator.hazards(prepared.x, prepared.stratum, interval), confidence
        )
        ends = interval.start, interval.end
        yield from wald.rows("pure_risk", prepared.profile_names, fields, ends)
    for window in prepared.windows if prepared.kept.competing is not None else ():
        for name, x, stratum in prepared.each_profile():
            fields = fitted.absolute_fields(x, stratum, window)
            yield from wald.rows("absolute_risk", [name], fields, (window.start, window.end))


def _doubts(fitted: Fitted) -> Iterator[str]:
    if (hazards := fitted.hazards) is None:
        return
    yield from hazards.notices
    if (thin := hazards.thinly_estimated(fitted.prepared.windows[-1])).any():
        yield (
            f"The cumulative hazard of {fitted.prepared.cohort.baseline.listing(thin)} leans on "
            f"times with fewer than {FEW_AT_RISK} analysed rows at risk, so it, and any risk built "
            "on it, is less sure than its interval says. A narrower `risk.interval` would help."
        )


def _gaps(estimates: tuple[Estimate, ...]) -> Iterator[str]:
    """Say why a number is null."""
    if any(row.kind == "cumulative_hazard" and row.variance is None for row in estimates):
        yield (
            "The baseline hazard is for covariates of zero, which lie too far from the data for it "
            "to be computed. Hazard ratios and risks are not affected."
        )
    lacking = [
        row.name
        for row in estimates
        if row.se is None and (row.kind != "cumulative_hazard" or row.variance is not None)
    ]
    if lacking:
        yield (
            f"The variance of {first_few(lacking, repr)} is negative or overflows, so there is no "
            "interval. The sample may be too small, or a profile far beyond the data."
        )
