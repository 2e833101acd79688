"""Differences and ratios of two risks, each of a profile or standardised."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Self

from casecohort_cli.engine.contrasts import difference, ratio
from casecohort_cli.errors import nearest
from casecohort_cli.estimands.base import Estimand, Kind, Question
from casecohort_cli.estimands.people import People
from casecohort_cli.estimands.request import Request
from casecohort_cli.estimands.scales import LINEAR, LOG
from casecohort_cli.estimands.settings import read_profiles, read_settings
from casecohort_cli.estimands.standardised_risk import pure_and_absolute
from casecohort_cli.estimands.windows import Window
from casecohort_cli.model.fitted import DesignModel
from casecohort_cli.quick_dataclass import dataclass

# Of pure risks, and then of absolute ones.
DIFFERENCES = (
    Kind("risk_difference", "Risk difference", LINEAR, "contrasts", tested=True),
    Kind(
        "absolute_risk_difference", "Difference of absolute risks", LINEAR, "contrasts", tested=True
    ),
)
RATIOS = (
    Kind("risk_ratio", "Risk ratio", LOG, "contrasts", tested=True, percent=False),
    Kind(
        "absolute_risk_ratio",
        "Ratio of absolute risks",
        LOG,
        "contrasts",
        tested=True,
        percent=False,
    ),
)


@dataclass(frozen=True)
class RiskContrasts(Question):
    """Asked for by `risk.contrasts`."""

    kinds = (DIFFERENCES[0], RATIOS[0], DIFFERENCES[1], RATIOS[1])

    windows: Sequence[Window]
    pairs: Sequence[tuple[str, str]]
    people: Mapping[str, People]
    absolute: Sequence[bool]

    @classmethod
    def ask(cls, request: Request) -> Self | None:
        section = request.study.spec.risk
        if section is None or not section.contrasts:
            return None
        profiles, _ = read_profiles(request)
        people = profiles | read_settings(request)[0]
        for place, pair in enumerate(section.contrasts):
            for name in pair:
                if name not in people:
                    problem = f"no profile or standardised risk is called {name!r}. "
                    problem += nearest(name, people) if people else "Add them under `risk`."
                elif name in profiles and name in section.standardised:
                    problem = f"{name!r} is both a profile and a standardised risk. Rename one."
                else:
                    continue
                raise request.reader.variant.error(("risk", "contrasts", place), problem)
        named = {name: people[name] for pair in section.contrasts for name in pair}
        pairs = tuple(dict.fromkeys(section.contrasts))
        return cls(request.windows, pairs, named, pure_and_absolute(request))

    def estimands(self, model: DesignModel) -> Iterator[Estimand]:
        for absolute, window in product(self.absolute, self.windows):
            risks = {
                name: one.risk(model, window.slots, absolute) for name, one in self.people.items()
            }
            for kinds, contrast in ((DIFFERENCES, difference), (RATIOS, ratio)):
                for first, second in self.pairs:
                    value, influence = contrast(risks[first], risks[second])
                    name = f"{first} vs {second}"
                    yield Estimand(kinds[absolute], name, value, influence, window.span)
