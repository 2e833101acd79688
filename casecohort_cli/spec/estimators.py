"""What each estimator needs and gives. Code asks these traits, and never tests the name."""

from typing import Literal

from casecohort_cli.quick_dataclass import dataclass

EstimatorName = Literal[
    "design",
    "prentice",
    "self_prentice",
    "barlow",
    "lin_ying",
    "borgan_i",
    "borgan_ii",
    "borgan_iii",
    "conditional",
]


@dataclass(frozen=True)
class EstimatorTraits:
    """`family` names the module of `model/estimators/` that does the fit."""

    name: str
    family: str
    # Its risk sets hold the subcohort's cases, so it must know which they are.
    needs_marked_cases: bool = False
    # It is biased unless everyone in a risk set had the same chance of being drawn.
    needs_one_fraction: bool = False
    needs_cohort_size: bool = True

    @property
    def uses_design_weights(self) -> bool:
        """Only then are there influences, and so risks, calibration and phase three."""
        return self.family == "design"

    @property
    def keeps_sets(self) -> bool:
        """It compares each case with its own controls, and needs nothing of the cohort."""
        return self.family == "conditional"


_ALL = (
    EstimatorTraits("design", "design"),
    EstimatorTraits(
        "prentice",
        "classic",
        needs_marked_cases=True,
        needs_one_fraction=True,
        needs_cohort_size=False,
    ),
    EstimatorTraits("self_prentice", "classic", needs_marked_cases=True, needs_one_fraction=True),
    EstimatorTraits("barlow", "classic", needs_marked_cases=True),
    EstimatorTraits("lin_ying", "classic", needs_one_fraction=True),
    EstimatorTraits("borgan_i", "classic", needs_marked_cases=True),
    EstimatorTraits("borgan_ii", "classic"),
    EstimatorTraits("borgan_iii", "swapped", needs_marked_cases=True),
    EstimatorTraits("conditional", "conditional", needs_cohort_size=False),
)
ESTIMATORS = {traits.name: traits for traits in _ALL}
