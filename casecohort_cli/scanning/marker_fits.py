"""What a scan's worker does: a run of markers to their output rows."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from casecohort_cli.engine.variance import without_lines
from casecohort_cli.errors import CaseCohortError, FitError
from casecohort_cli.estimands.coefficients import COEFFICIENT, coefficient_fields
from casecohort_cli.estimands.scales import Fields, numbers_at
from casecohort_cli.model.added_terms import AddedTerms
from casecohort_cli.model.fitted import DesignModel, FittedModel
from casecohort_cli.model.small_sample import can_correct, corrected, corrected_from
from casecohort_cli.notices import Notice, for_storing
from casecohort_cli.scanning.marker_model import MarkerModel

# With no `inference` in the spec, a marker with a smaller Wald p value is checked.
CHECKED_BELOW = 0.01
_UNCHECKED = Notice(
    "marker_unchecked",
    "The small-sample correction does not converge, so `checked_p_value` is the Wald p value, "
    "which may be far too small. Few people probably carry the result.",
)


@dataclass(frozen=True)
class Marker:
    """A marker's terms, or else the reason why it has none."""

    name: str
    terms: AddedTerms | str


@dataclass(frozen=True)
class MarkerTask:
    """Whole blocks of one variant's markers. The first and the last may hold some not `wanted`."""

    variant: str
    markers: Sequence[Marker]
    wanted: range


@dataclass(frozen=True)
class MarkerFit:
    """A marker's output rows. One that failed has a single row, with its `error`."""

    variant: str
    marker: str
    rows: list[dict[str, Any]]
    notices: tuple[Notice, ...] = ()

    def to_plain(self) -> dict[str, Any]:
        """As the journal holds it."""
        return {**vars(self), "notices": [[one.code, one.text] for one in self.notices]}

    @classmethod
    def from_plain(cls, content: Mapping[str, Any]) -> "MarkerFit":
        """The inverse of `to_plain`."""
        notices = tuple(Notice(code, text) for code, text in content["notices"])
        return cls(content["variant"], content["marker"], content["rows"], notices)


def fit_task(models: Mapping[str, MarkerModel], task: MarkerTask) -> list[MarkerFit]:
    """The fits of the wanted markers."""
    model = models[task.variant]
    return [
        _finished(task.variant, model, marker, quick)
        for place, (marker, quick) in enumerate(_in_blocks(model, task.markers))
        if place in task.wanted
    ]


def _in_blocks(
    model: MarkerModel, markers: Sequence[Marker]
) -> Iterator[tuple[Marker, FittedModel | None]]:
    for first in range(0, len(markers), model.block_size):
        block = markers[first : first + model.block_size]
        terms = [None if isinstance(one.terms, str) else one.terms for one in block]
        yield from zip(block, model.fit_block(terms), strict=True)


def _finished(
    variant: str, model: MarkerModel, marker: Marker, quick: FittedModel | None
) -> MarkerFit:
    """`quick` is the marker's plain fit, if its block gave one."""
    if isinstance(marker.terms, str):
        return _failed(variant, marker.name, marker.terms)
    try:
        if quick is None or model.phase_two.inference == "small_sample":
            fitted = model.fit_alone(marker.terms, None if quick is None else quick.beta)
        else:
            fitted = quick
    except CaseCohortError as error:
        return _failed(variant, marker.name, error.text)
    fields = _fields(fitted, model.confidence)
    notices = (*marker.terms.notices, *fitted.notices)
    fields["checked_p_value"] = fields["p_value"]
    if _needs_check(fitted, fields):
        try:
            fields["checked_p_value"] = _fields(_corrected(fitted), model.confidence)["p_value"]
        except FitError:
            notices += (_UNCHECKED,)
    sample = fitted.sample
    counts = {"analysed": int(sample.present.sum()), "cases": int(sample.cases.sum())}
    rows = [
        {"kind": COEFFICIENT.key, "name": name, **numbers_at(fields, place), **counts}
        for place, name in enumerate(sample.names[fitted.wanted])
    ]
    return MarkerFit(variant, marker.name, rows, for_storing(notices))


def _fields(model: FittedModel, confidence: float) -> Fields:
    fields = coefficient_fields(model.beta[model.wanted], model.uncertainty_of_beta, confidence)
    if model.uncorrected is not None:
        fields["uncorrected_estimate"] = model.uncorrected.beta[model.wanted]
        fields["uncorrected_variance"] = model.uncorrected.covariance["variance"].diagonal()
    return without_lines(fields)


def _needs_check(model: FittedModel, fields: Fields) -> bool:
    sample = model.sample
    if sample.phase_two.inference is not None or not can_correct(sample):
        return False
    return bool((fields["p_value"] < CHECKED_BELOW).any())


def _corrected(model: FittedModel) -> FittedModel:
    if isinstance(model, DesignModel):
        return corrected(model)
    return corrected_from(model.sample, model.beta, model.wanted)


def _failed(variant: str, marker: str, reason: str) -> MarkerFit:
    return MarkerFit(variant, marker, [{"error": reason.replace("\n", " ")}])
