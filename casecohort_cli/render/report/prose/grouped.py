"""The methods of a subgroup analysis, and of a pooling of stored results."""

from collections.abc import Iterator

from casecohort_cli.render.lists import listed
from casecohort_cli.render.report.prose import design, inference, model
from casecohort_cli.render.report.prose import references as cite
from casecohort_cli.render.report.prose.fit import sample_sentences
from casecohort_cli.render.report.prose.imputation import imputation_sentences
from casecohort_cli.render.report.prose.phrases import level
from casecohort_cli.results.plain import plain
from casecohort_cli.results.pooled import Pooled, PooledScan, Subgroups

_WELCH = (
    "Where the variances had degrees of freedom, the statistic was referred to F with Welch’s "
    "adjustment."
)


def subgroup_sentences(result: Subgroups) -> list[str]:
    """The study as a whole, and then what was done in its levels."""
    spec = result.provenance.spec
    method = result.method
    return [
        *sample_sentences(result, spec),
        *model.cox_model(spec, method),
        model.terms(plain(result.terms)),
        *_levels(result),
        design.variance(spec, method.variance == "robust", missing=method.phase_three is not None),
        *inference.intervals(method, risks=False, joint_tests=False),
        "Interaction was tested by a Wald test that the exposure’s coefficients were equal in all "
        "levels, using their joint covariance, which allows for the levels’ sharing one sample; "
        "the tests were not adjusted for their number.",
        *([_WELCH] if method.inference == "small_sample" else []),
        _means("levels"),
        *imputation_sentences(method, risks=False, joint_tests=True),
        f"The analysis used casecohort {result.provenance.version}.",
    ]


def pool_sentences(result: Pooled | PooledScan) -> list[str]:
    """Each study's own methods are in its own report."""
    names = list(dict.fromkeys(source.name for source in result.sources))
    each = "For each marker, log" if isinstance(result, PooledScan) else "Log"
    sentences = [
        f"{each} hazard ratios and their variances were estimated separately in {len(names)} "
        f"studies ({listed(names)}), which shared no individual data and were taken to be "
        "independent.",
        _means("studies"),
    ]
    if isinstance(result, PooledScan):
        has_df = "df" in result.frame.columns
        sentences += [
            "Heterogeneity was tested with Cochran’s Q.",
            "The q values control the false discovery rate over the pooled markers, separately "
            f"for the two models ({cite.BENJAMINI_HOCHBERG}).",
        ]
    else:
        has_df = any(row.df for row in result.estimates)
        sentences.append(
            "Heterogeneity was tested with Cochran’s Q, jointly for the coefficients of a term."
        )
        sentences += [_WELCH] if has_df else []
    distribution = (
        "Student’s t, with Satterthwaite’s degrees of freedom"
        if has_df
        else "the normal distribution"
    )
    return [
        *sentences,
        f"Pooled {level(result.confidence)} intervals and two-sided p values used {distribution}.",
        f"The pooling used casecohort {result.version}.",
    ]


def _levels(result: Subgroups) -> Iterator[str]:
    splits = listed(dict.fromkeys(test.by for test in result.tests))
    yield (
        f"The hazard ratios of {listed(result.exposure)} were estimated within each level of "
        f"{splits}, by fitting the model to that level alone, with the weights and the coding of "
        "the whole study; terms that did not vary within a level were left out of its model."
    )
    if result.method.calibration:
        yield "The weights were calibrated afresh for each level."
    if any(row.error for row in result.estimates):
        yield "Coefficients that could not be estimated in a level were left out of its tests."


def _means(groups: str) -> str:
    return (
        f"The {groups}’ estimates were pooled by inverse-variance weighting, with a fixed effect "
        "and with random effects, whose variance was estimated by restricted maximum likelihood "
        f"({cite.VIECHTBAUER})."
    )
