"""The sampling design in a page's words: its name, its counts and its table."""

from collections.abc import Iterator

from casecohort_cli.errors import counted
from casecohort_cli.render.numbers import fixed, significant, whole
from casecohort_cli.render.page import Grid
from casecohort_cli.results.design import Description, Method
from casecohort_cli.results.sampling import NestedSampling, SampledCases


def design_name(method: Method) -> str:
    """As it starts a title."""
    return "Nested case-control" if method.nested else "Case-cohort"


def sample_counts(study: Description) -> str:
    """What follows the count of cases, for a study that sampled."""
    counts = study.counts
    total = f"{whole(counts.phase_two)} sampled in all"
    if study.method.nested:
        return f"{counted(counts.subcohort, 'control')}, {total}"
    if study.method.sampled_cases and not study.method.sampled_cases.by_phase_three:
        return total
    return f"a subcohort of {whole(counts.subcohort)}, {total}"


def sampling_parts(study: Description) -> Iterator[str | Grid]:
    """The design table, or for a nested design a paragraph."""
    method = study.method
    if method.nested:
        yield _nested(method.nested)
    elif method.scheme != "whole_cohort":
        yield _strata(study)
    if method.sampled_cases:
        yield _sampled_cases(method.sampled_cases)


def _strata(study: Description) -> Grid:
    method = study.method
    drawn = "Subcohort m"
    if method.sampled_cases and not method.sampled_cases.by_phase_three:
        drawn = "Drawn m"
    header = ["/".join(method.sampling_strata) or "Stratum", "Cohort n", "Cases", drawn]
    # The classic estimators have weights of their own.
    if method.variance == "design":
        header.append("Mean weight" if method.scheme == "independent" else "Weight")
    rows = [
        (one.name, whole(one.cohort), whole(one.cases), whole(one.subcohort), fixed(one.weight))
        for one in study.strata
    ]
    return Grid(tuple(header), [row[: len(header)] for row in rows])


def _nested(nested: NestedSampling) -> str:
    text = counted(nested.sets, "matched set")
    if isinstance(nested.controls_per_case, int):
        text += f" of up to {counted(nested.controls_per_case, 'control')} a case"
    if nested.reused:
        text += f", drawn for the {counted(nested.drawn_for, 'case')} of the original study"
    within = [f"{name} within {width:g}" for name, width in nested.calipers.items()]
    if nested.matching or within or nested.largest_weight is not None:
        text += f", matched on {', '.join(['time', *nested.matching, *within])}"
    if nested.largest_weight is None:
        return f"{text}."
    low = significant(nested.smallest_weight)
    high = significant(nested.largest_weight)
    return f"{text}. Controls weigh {low} to {high} (median {significant(nested.median_weight)})."


def _sampled_cases(cases: SampledCases) -> str:
    if cases.absent:
        return (
            f"Cases were sampled: these {whole(cases.sampled)} stand for about "
            f"{whole(cases.in_cohort)}. The rest are not in the file, so hazards count by weight."
        )
    return (
        f"Cases were sampled: {whole(cases.sampled)} of {whole(cases.in_cohort)}. Hazards count "
        "them all."
    )
