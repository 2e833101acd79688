"""The classic case-cohort estimators, which exist to reproduce published analyses."""

from collections.abc import Iterator

from casecohort_cli.design.subcohort import SubcohortDesign
from casecohort_cli.engine.arrays import Floats
from casecohort_cli.engine.classic import RECIPES, ClassicFit, ClassicModel, ClassicSample, Recipe
from casecohort_cli.errors import counted
from casecohort_cli.model.fitted import FittedModel
from casecohort_cli.model.sample import AnalysisSample
from casecohort_cli.notices import Notice
from casecohort_cli.results.design import VarianceKind


def fit(sample: AnalysisSample, start: Floats | None, wanted: slice) -> FittedModel:
    """β and its variances. There are no influences to build risks on."""
    found = sample.shared(classic_model).fit(sample.x, sample.names, start, wanted)
    return FittedModel(
        sample=sample,
        beta=found.beta,
        covariance={"variance": found.variance, "robust_variance": found.robust_variance},
        variance_kind="robust" if found.robust_instead else variance_kind(sample),
        notices=tuple(notices_of(found)),
    )


def variance_kind(sample: AnalysisSample) -> VarianceKind:
    """The estimator's own variance, or the robust one where it has none."""
    return "robust" if sample.shared(classic_model).robust_only else "classic"


def cautions(sample: AnalysisSample) -> Iterator[Notice]:
    """What these estimators leave unused."""
    name = sample.phase_two.estimator.name
    design = _subcohort_design(sample)
    if sample.has_phase_three:
        lost = counted(int((design.sampled & ~sample.analysed).sum()), "sampled row")
        yield Notice(
            "missing_dropped",
            f"A covariate is missing on {lost}, which `estimator: {name}` drops. The "
            "default estimator would weight for them.",
        )
    if design.given is not None:
        yield Notice(
            "weights_unused",
            f"`estimator: {name}` has weights of its own. `sampling.weights` serves only to work "
            "out the sizes.",
        )


def classic_model(sample: AnalysisSample) -> ClassicModel:
    """The estimator's rows and weights."""
    phase_two = sample.phase_two
    name = phase_two.estimator.name
    drawn = classic_sample(sample)
    return ClassicModel(name, phase_two.timeline, sample.present, drawn, phase_two.efron)


def recipe_of(sample: AnalysisSample) -> Recipe:
    """Borgan's third estimator has no recipe of its own. It draws on the sample of his first."""
    return RECIPES.get(sample.phase_two.estimator.name, RECIPES["borgan_i"])


def classic_sample(sample: AnalysisSample) -> ClassicSample:
    """As in R's `cch`, the subcohort's size is counted after incomplete rows are dropped."""
    design = _subcohort_design(sample)
    count = design.strata.count
    if recipe_of(sample).non_cases:
        member = design.member & ~design.case
        size = count(member & sample.analysed)
        population = design.cohort - count(design.case)
    else:
        member = design.member
        size = design.subcohort - count(member & ~sample.analysed)
        population = design.cohort
    known_population = population if design.size_known else None
    return ClassicSample(member & sample.analysed, design.strata.index, size, known_population)


def _subcohort_design(sample: AnalysisSample) -> SubcohortDesign:
    design = sample.phase_two.design
    assert isinstance(design, SubcohortDesign)  # the spec's rules see to it
    return design


def notices_of(found: ClassicFit) -> Iterator[Notice]:
    """What the fit left out, or had to do without."""
    if found.empty_events:
        events = counted(found.empty_events, "event")
        text = f"The fit leaves out {events} with no subcohort member at risk."
        yield Notice("events_left_out", text)
    if found.robust_instead:
        text = "Risk sets are too small for the Self-Prentice variance, so the robust one is used."
        yield Notice("robust_instead", text)
