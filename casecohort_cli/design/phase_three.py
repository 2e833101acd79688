"""Phase three: which phase-two rows were measured, and how the rest are stood in for."""

from collections.abc import Iterator, Mapping
from dataclasses import field, replace
from functools import cached_property

import numpy as np

from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.columns.strata import Strata
from casecohort_cli.columns.variables import Variable
from casecohort_cli.design.default_strata import DefaultStrata
from casecohort_cli.design.given_weights import (
    LEAST_WEIGHT,
    mismatch,
    refuse_probabilities,
    stand_for_absent_cases,
)
from casecohort_cli.design.missingness import MissingnessTest
from casecohort_cli.engine.arrays import Bools, Floats, Ints
from casecohort_cli.engine.weights import PhaseThreeWeights, weigh_phase_three
from casecohort_cli.errors import DataError, counted, first_few
from casecohort_cli.notices import Notice
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.results.design import PhaseThree, PhaseThreeStratum


@dataclass(frozen=True)
class PhaseThreeRule:
    """What the spec says of phase three, before it is known which covariates are missing.

    Where a method takes `known`, it marks the rows that have every covariate.
    """

    sampled: Bools
    case: Bools
    inside: Bools  # the subgroup
    strata: Strata
    columns: tuple[str, ...]  # that make the strata
    declared: bool = False  # the spec has a `phase_three` section
    measured: Bools | None = None
    given: Floats | None = None  # the user's weights
    estimated: bool = True  # the weights count as estimated in the variance
    calibrated: bool = False
    default: DefaultStrata | None = None  # if the strata are status by the sampling strata
    # Columns on which being measured might depend, by the name that a warning gives them.
    suspects: Mapping[str, Variable] = field(default_factory=dict)

    def take(self, rows: Ints) -> "PhaseThreeRule":
        """The same rule on these rows alone."""
        return replace(
            self,
            sampled=self.sampled[rows],
            case=self.case[rows],
            inside=self.inside[rows],
            strata=self.strata.take(rows),
            measured=None if self.measured is None else self.measured[rows],
            given=None if self.given is None else self.given[rows],
            suspects={name: variable.take(rows) for name, variable in self.suspects.items()},
        )

    @property
    def due(self) -> Bools:
        """The rows that should have their covariates."""
        return self.sampled if self.measured is None else self.sampled & self.measured

    def applies(self, known: Bools) -> bool:
        """Blanks outside the subgroup do not start a phase three: they may never have been due."""
        return self.declared or bool((self.sampled & self.inside & ~known).any())

    def analysed(self, known: Bools) -> Bools:
        """The rows that carry a weight, inside the subgroup or not."""
        if not self.applies(known):
            return self.sampled
        if self.measured is None:
            return self.sampled & known
        return self.due & (known | ~self.inside)

    def weigh(self, known: Bools) -> PhaseThreeWeights:
        """The weights that let each stratum's analysed rows stand for its sampled ones."""
        analysed = self.analysed(known)
        strata = self.strata
        # Rows outside the subgroup matter only to the raking.
        needed = self.sampled & (self.inside | self.calibrated)
        measured = strata.count(analysed)
        empty = (measured == 0) & (strata.count(needed) > 0)
        stratum = strata.index
        if empty.any() and self.default is not None:
            host = self.default.hosts(empty, measured)
            stratum = host[stratum]
            empty &= measured[host] == 0
        if empty.any():
            raise DataError(
                f"Phase three: no row of {strata.listing(empty)} has every covariate measured, so "
                "nobody stands for it. Check the columns, or merge `phase_three.strata`."
            )
        return weigh_phase_three(self.sampled, analysed, stratum, self.given)

    def cases_absent(self, analysed: Bools) -> bool:
        """Whether the given weights let the measured cases stand for others that the file lacks."""
        if self.given is None:
            return False
        return stand_for_absent_cases(self.case & self.sampled, analysed, self.given)

    def check(self, reader: ColumnReader, known: Bools, rows: Ints) -> Iterator[Notice]:
        """Compare the spec's columns with the blanks. `rows` are this rule's, in the file."""
        if self.measured is not None:
            blank = reader.spread(self.due & self.inside & ~known, rows)
            problem = "a covariate is blank though `phase_three.measured` is set"
            if self.given is not None:
                reader.reject(blank, problem, "The given weights count on them: mend the rows.")
            yield from reader.notice(
                "measured_but_blank", blank, problem, "They count as unmeasured."
            )
        if self.given is not None:
            yield from self._check_weights(reader, self.given, self.analysed(known), rows)

    def cautions(self, weights: PhaseThreeWeights) -> Iterator[Notice]:
        """What weighting for the blanks assumes, beyond what the spec said."""
        lost = int((self.sampled & ~weights.analysed).sum())
        if not lost:
            return
        if not self.declared:
            within = "among cases and among non-cases"
            if self.default is not None:
                within += f", within the sampling strata ({', '.join(self.columns[1:])})"
            yield Notice(
                "missing_weighted",
                f"A covariate is missing on {counted(lost, 'sampled row')}{self._blank(weights)}. "
                f"The others are weighted up, as if it were missing at random {within}. "
                "A `phase_three` section changes or confirms this.",
            )
        elif self.default is not None:
            yield Notice(
                "phase_three_default_strata",
                "The measured rows are weighted up within case status crossed with the sampling "
                f"strata ({', '.join(self.columns[1:])}). `phase_three.strata` changes or "
                "confirms this.",
            )
        yield from self._merged(weights)
        if self.given is None:
            yield from self._dependence(weights)
        if (self.sampled & ~self.inside).any():
            # The weights should restore the subgroup's own count, up to chance.
            shortfall = (weights.weight * weights.analysed - self.sampled)[self.inside].sum()
            chance = (weights.weight * (weights.weight - 1))[self.inside].sum()
            if shortfall**2 > 16 * (chance + 1):
                yield Notice(
                    "measured_by_subgroup",
                    "Rows inside and outside the subgroup were measured at different rates, which "
                    "biases the risks. Add the subgroup's condition to `phase_three.strata`.",
                )

    def summary(self, weights: PhaseThreeWeights) -> PhaseThree:
        """Phase three as a result describes it."""
        used = replace(self.strata, index=weights.stratum)
        sampled = used.count(self.sampled)
        measured = used.count(weights.analysed)
        mean_weight = used.count(weights.weight * weights.analysed) / np.maximum(measured, 1)
        names: dict[int, list[str]] = {}
        for name, host in zip(self.strata.names, self._hosts(weights).tolist(), strict=True):
            names.setdefault(host, []).append(name)
        table = tuple(
            PhaseThreeStratum(
                " + ".join(names[s]),
                int(sampled[s]),
                int(measured[s]),
                float(mean_weight[s]) or None,
            )
            for s in sorted(names)
        )
        return PhaseThree(
            variance="estimated" if self.estimated else "known",
            given_weights=self.given is not None,
            columns=self.columns,
            strata=table,
        )

    def _blank(self, weights: PhaseThreeWeights) -> str:
        """` ('a', 'b')`: the model's columns with blanks. A scan's marker is not among them."""
        lost = self.sampled & ~weights.analysed
        names = [name for name, one in self.suspects.items() if not one.known[lost].all()]
        return f" ({first_few(names, repr)})" if names else ""

    def _hosts(self, weights: PhaseThreeWeights) -> Ints:
        """The stratum in which each stratum's rows were weighted: itself, unless it was merged."""
        hosts = np.arange(len(self.strata))
        hosts[self.strata.index[self.sampled]] = weights.stratum[self.sampled]
        return hosts

    def _merged(self, weights: PhaseThreeWeights) -> Iterator[Notice]:
        if weights.stratum is self.strata.index:
            return
        merged = self._hosts(weights) != np.arange(len(self.strata))
        yield Notice(
            "phase_three_strata_merged",
            f"Nobody was measured in {self.strata.listing(merged)} of phase three, so rows of the "
            "same case status, from the stratum with the nearest sampling fraction, stand for "
            "them. `phase_three.strata` can set other strata.",
        )

    @cached_property
    def _missingness(self) -> MissingnessTest:
        return MissingnessTest(self.suspects, self.sampled & self.inside, self.strata.index)

    def _dependence(self, weights: PhaseThreeWeights) -> Iterator[Notice]:
        columns = self._missingness.dependent_on(weights.analysed)
        if columns:
            yield Notice(
                "measured_not_at_random",
                f"Being measured depends on {first_few(columns, repr)}, beyond the phase-three "
                f"strata ({', '.join(self.columns) or 'none'}). That can bias the results. List "
                "both under `phase_three.strata`; band a number with `cut`.",
            )

    def _check_weights(
        self, reader: ColumnReader, given: Floats, analysed: Bools, rows: Ints
    ) -> Iterator[Notice]:
        assert reader.spec.phase_three is not None
        text = reader.spec.phase_three.weights or ""
        name = f"the phase-three weight {text!r}"
        if not (given[analysed] >= LEAST_WEIGHT).all():
            marked = reader.spread(analysed, rows)
            weights = reader.numbers(("phase_three", "weights"), text, marked)
            refuse_probabilities(reader, name, weights, marked, "measured")
        count = self.strata.count
        checked = self.sampled & self.inside
        if self.cases_absent(analysed):
            if self.calibrated:
                raise DataError(
                    f"{reader.file}: {name} stands for cases that the file lacks, so it is not the "
                    "whole cohort. Add their rows, or remove `calibration`."
                )
            checked = checked & ~self.case  # there is no count of cases to hold their weights to
        used = np.where(analysed & checked, given, 0.0)
        implied = count(used)
        due = count(checked)
        off, far = mismatch(implied, due, count(used * (used - 1)))
        if not off.any():
            return
        finding = (
            f"{reader.file}: {name} implies {implied[off].sum():,.0f} sampled rows in "
            f"{self.strata.listing(off)}, but there are {due[off].sum():,.0f}. It should be 1 "
            "over a sampled row's chance of being complete, without the sampling weight."
        )
        if far:
            raise DataError(finding)
        yield Notice("weights_miss_phase_two", finding)
