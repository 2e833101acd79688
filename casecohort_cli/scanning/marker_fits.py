"""What a scan's worker does: a run of markers to their output rows."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from casecohort_cli.errors import CaseCohortError, FitError
from casecohort_cli.model.added_terms import AddedTerms
from casecohort_cli.model.fitted import DesignModel, FittedModel
from casecohort_cli.model.small_sample import can_correct, corrected, corrected_from
from casecohort_cli.notices import Notice, for_storing
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.scanning.marker_model import MarkerModel
from casecohort_cli.scanning.marker_rows import Row, rows_of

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
    recoded: int = 0  # the sampled rows whose cell `columns` changed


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
    rows: list[Row]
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
    fits: list[MarkerFit] = []
    for first in range(0, len(task.markers), model.block_size):
        block = task.markers[first : first + model.block_size]
        quick = model.fit_block([None if isinstance(m.terms, str) else m.terms for m in block])
        wanted = [at for at in range(len(block)) if first + at in task.wanted]
        outcomes = [_outcome(model, block[at], quick[at]) for at in wanted]
        fits += _as_fits(task.variant, [block[at] for at in wanted], outcomes, model.confidence)
    return fits


def _outcome(model: MarkerModel, marker: Marker, quick: FittedModel | None) -> FittedModel | str:
    """The marker's fit, or why it has none. `quick` is its plain fit, if its block gave one."""
    if isinstance(marker.terms, str):
        return marker.terms
    if quick is not None and model.phase_two.inference != "small_sample":
        return quick
    try:
        return model.fit_alone(marker.terms, None if quick is None else quick.beta)
    except CaseCohortError as error:
        return error.text


def _as_fits(
    variant: str,
    markers: Sequence[Marker],
    outcomes: Sequence[FittedModel | str],
    confidence: float,
) -> Iterator[MarkerFit]:
    tables = rows_of([one for one in outcomes if not isinstance(one, str)], confidence)
    for marker, outcome in zip(markers, outcomes, strict=True):
        if isinstance(outcome, str):
            yield MarkerFit(variant, marker.name, [{"error": outcome.replace("\n", " ")}])
            continue
        assert not isinstance(marker.terms, str)
        rows = next(tables)
        notices = [*marker.terms.notices, *outcome.notices]
        checked = rows
        if _needs_check(outcome, rows):
            try:
                checked = next(rows_of([_corrected(outcome)], confidence))
            except FitError:
                notices.append(_UNCHECKED)
        for row, twin in zip(rows, checked, strict=True):
            row["checked_p_value"] = twin["p_value"]
            if marker.recoded:
                row["recoded"] = marker.recoded
        yield MarkerFit(variant, marker.name, rows, for_storing(notices))


def _needs_check(model: FittedModel, rows: Sequence[Row]) -> bool:
    if not any(row["p_value"] is not None and row["p_value"] < CHECKED_BELOW for row in rows):
        return False
    return model.sample.phase_two.inference is None and can_correct(model.sample)


def _corrected(model: FittedModel) -> FittedModel:
    if isinstance(model, DesignModel):
        return corrected(model)
    return corrected_from(model.sample, model.beta, model.wanted)
