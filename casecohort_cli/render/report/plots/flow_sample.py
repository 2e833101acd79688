"""The words of the flow diagram's boxes for the sample, which differ by design."""

from casecohort_cli.errors import counted
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.results.design import Description


@dataclass(frozen=True)
class SampleBoxes:
    """The lines of the two sources, and of the sample in which they meet."""

    drawn: list[str]
    cases: list[str]
    sample: list[str]
    caption: str


def sample_boxes(study: Description) -> SampleBoxes:
    """For any design but a whole cohort."""
    counts = study.counts
    nested = study.method.nested
    sampled_cases = study.method.sampled_cases
    cases = sampled_cases.sampled if sampled_cases else counts.cases
    case_box = ["Cases drawn" if sampled_cases else "All cases", f"{cases:,}"]
    if nested and study.method.scheme == "matched_sets":
        return SampleBoxes(
            ["Controls", f"{counts.subcohort:,}"],
            ["Cases", f"{nested.drawn_for:,}"],
            [counted(nested.sets, "matched set"), counted(counts.phase_two, "participant")],
            "Someone who is in several sets counts once among the participants.",
        )
    drawn = sum(stratum.drawn for stratum in study.strata)
    if sampled_cases and not sampled_cases.by_phase_three:
        # The drawn rows include cases.
        drawn = counts.phase_two - cases
        title = "Nested sample" if nested else "Case-cohort sample"
        lines = [f"{title}: {counts.phase_two:,}", counted(cases, "case"), f"{drawn:,} others"]
        caption = "Only some of the cohort’s cases were sampled."
        return SampleBoxes(["Others drawn", f"{drawn:,}"], case_box, lines, caption)
    others = counts.phase_two - cases - drawn
    lines = [counted(cases, "case")]
    if others:
        lines.append(f"{others:,} sampled with certainty")
    if nested:
        return SampleBoxes(
            ["Controls", f"{counts.subcohort:,}"],
            case_box,
            [f"Nested sample: {counts.phase_two:,}", *lines, f"{drawn:,} more as controls"],
            "A control who was drawn again, or became a case, counts once in the sample.",
        )
    return SampleBoxes(
        ["Subcohort", f"{counts.subcohort:,}"],
        case_box,
        [f"Case-cohort sample: {counts.phase_two:,}", *lines, f"{drawn:,} more from the subcohort"],
        "A case who is in the subcohort counts once in the sample.",
    )
