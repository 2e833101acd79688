"""What an estimand is, and what a file must hold to add one."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import ClassVar, Literal, Self

import numpy as np

from casecohort_cli.engine.arrays import Influence
from casecohort_cli.engine.variance import Uncertainty
from casecohort_cli.estimands.calculator import RiskCalculator
from casecohort_cli.estimands.request import Request
from casecohort_cli.estimands.scales import Fields, Scale, numbers_at
from casecohort_cli.model.fitted import DesignModel, FittedModel
from casecohort_cli.notices import Notice
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.results.estimates import Estimate
from casecohort_cli.results.fit import Curve

Span = tuple[float, float]


@dataclass(frozen=True)
class Kind:
    """One value of the output field `kind`: the scale of its interval, and how it is shown."""

    key: str
    label: str
    scale: Scale
    # The table that lists it with its interval. Every kind is in the table of variances.
    table: Literal["hazard_ratios", "risks", "populations", "contrasts"] | None = None
    meaning: str = ""  # a sentence for the caption of its curve against time
    tested: bool = False  # it has a p value, against 0 on the scale of its interval
    percent: bool = True  # that table shows it as a percentage, unless it is a hazard ratio
    decimals: int | None = None  # by default, enough to tell it from the ends of its interval

    def rows(
        self, names: Sequence[str], fields: Fields, span: Span | None = None
    ) -> list[Estimate]:
        """An output row for each name."""
        start, end = span or (None, None)
        return [
            Estimate(kind=self.key, name=name, from_=start, to=end, **numbers_at(fields, place))
            for place, name in enumerate(names)
        ]


@dataclass(frozen=True)
class Estimand:
    """One value with its influence. Any design turns the influence into a variance."""

    kind: Kind
    name: str
    value: float
    influence: Influence  # one row
    span: Span | None = None  # of time


@dataclass(frozen=True)
class Answering:
    """A fitted model, and how its estimates are to be reported."""

    model: FittedModel
    calculator: RiskCalculator
    confidence: float
    variance_fields: tuple[str, ...]

    @property
    def design_model(self) -> DesignModel:
        """For an estimand that the spec's rules allow only with design weights."""
        assert isinstance(self.model, DesignModel)
        return self.model

    def reported(self, uncertainty: Uncertainty) -> Uncertainty:
        """With only the variances that the output is to have."""
        variances = {name: uncertainty.variances[name] for name in self.variance_fields}
        return Uncertainty(variances, uncertainty.df)

    def fields(self, estimand: Estimand) -> Fields:
        """Its variances and its interval."""
        with np.errstate(all="ignore"):
            uncertainty = self.reported(self.design_model.uncertainty(estimand.influence))
        kind = estimand.kind
        value = np.array([estimand.value])
        return kind.scale.fields(value, uncertainty, self.confidence, kind.tested)


class Question(ABC):
    """One thing that a spec may ask of a fit. Each is a file, which `catalogue.py` lists.

    A subclass needs only `kinds`, `ask` and `estimands`. It holds arrays and no table, so that
    `plan` can send it to a worker and put it to one redrawn sample after another.
    """

    kinds: ClassVar[tuple[Kind, ...]]

    @classmethod
    @abstractmethod
    def ask(cls, request: Request) -> Self | None:
        """Read and check what the spec asks for, before any fit. None if it does not ask."""

    @abstractmethod
    def estimands(self, model: DesignModel) -> Iterator[Estimand]:
        """Each value and its influence, in the order of the output's rows."""

    def rows(self, fit: Answering) -> Iterator[Estimate]:
        """The output's rows. Override this only where there is a shorter way to the same ones."""
        for estimand in self.estimands(fit.design_model):
            yield from estimand.kind.rows([estimand.name], fit.fields(estimand), estimand.span)

    def curves(self, fit: Answering) -> Iterable[Curve]:
        """For a report."""
        return ()

    def notices(self, fit: Answering, rows: Sequence[Estimate]) -> Iterable[Notice]:
        """Doubts about these rows."""
        return ()
