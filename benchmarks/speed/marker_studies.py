"""The simulated studies that are scanned. Their files hold the sampled rows alone."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.speed.workloads import AGE_SCALE, Keys
from casecohort_cli import simulate

_SEED = 1
# One marker in this many has an effect: its mean among the cases is higher by this many SDs.
_ONE_IN = 20
_EFFECT = 0.25
_MISSING_CALLS = 0.002
_VARIANTS_AT_ONCE = 2000


@dataclass(frozen=True)
class MarkerStudy:
    cohort: int
    subcohort: int
    incidence: float
    adjusters: int  # half of them binary
    markers: int
    strata: int = 1
    estimator: str = "design"
    blanks: float = 0

    def shrunk(self, factor: int) -> "MarkerStudy":
        """With fewer markers. The rows stay, since they set the time of each marker."""
        return replace(self, markers=max(self.markers // factor, 2))

    def __str__(self) -> str:
        parts = [f"{self.markers:,} markers", f"{self.adjusters} adjusters"]
        if self.strata > 1:
            parts.append(f"{self.strata} strata")
        if self.estimator != "design":
            parts.append(self.estimator.capitalize())
        if self.blanks:
            parts.append(f"{self.blanks:.0%} blanks")
        return ", ".join(parts)

    def spec(self, markers: list[str]) -> Keys:
        numbers = range(1, self.adjusters // 2 + 1)
        terms = [f"{kind}_{number}" for kind in ("binary", "normal") for number in numbers]
        strata = {"baseline_strata": "centre"} if self.strata > 1 else {}
        return AGE_SCALE | {
            "model": {"phase_one": terms, "estimator": self.estimator, **strata},
            "sampling": {"subcohort": "subcohort", "cohort_size": self.cohort},
            "scan": {"markers": markers},
        }

    def people(self) -> pl.DataFrame:
        """Everything but the markers."""
        each = {"count": self.adjusters // 2, "hazard_ratio": 1.2}
        scenario = {
            "size": self.cohort,
            "entry_age": [40, 70],
            "follow_up": [10, 15],
            "incidence": self.incidence,
            "hazard_ratio_per_year": 1.04,
            "covariates": {"binary": {"probability": 0.25, **each}, "normal": each},
            "subcohorts": {"subcohort": self.subcohort},
            "rows": "sampled",
            "decimals": 3,
        }
        return simulate(scenario, _SEED).with_columns(centre=pl.col("id") % self.strata + 1)

    def with_proteins(self) -> pl.DataFrame:
        """The people and their markers, which go with one adjuster."""
        people = self.people()
        random = np.random.default_rng(_SEED)
        values = random.normal(size=(self.markers, len(people)))
        values += 0.3 * people["normal_1"].to_numpy()
        values[::_ONE_IN] += _EFFECT * people["status"].to_numpy()
        if self.blanks:
            values[random.random(values.shape) < self.blanks] = np.nan
        proteins = [
            pl.Series(f"protein_{number}", column.round(3), nan_to_null=True)
            for number, column in enumerate(values, 1)
        ]
        return people.hstack(proteins)

    def write_genotypes(self, people: pl.DataFrame, path: Path) -> None:
        """PLINK's three files. Allele frequencies are 2% to 50%, and a few calls are missing."""
        random = np.random.default_rng(_SEED)
        fam = (f"{id} {id} 0 0 0 -9\n" for id in people["id"])
        path.with_suffix(".fam").write_text("".join(fam))
        on_each = -(-self.markers // 22)
        bim = (
            f"{k // on_each + 1} rs{k} 0 {k % on_each * 999 + 1} A G\n" for k in range(self.markers)
        )
        path.with_suffix(".bim").write_text("".join(bim))
        # A byte holds four people.
        case = np.pad(people["status"].to_numpy(), (0, -len(people) % 4))
        with path.open("wb") as bed:
            bed.write(bytes([0x6C, 0x1B, 0x01]))
            for done in range(0, self.markers, _VARIANTS_AT_ONCE):
                bed.write(_packed_calls(random, min(_VARIANTS_AT_ONCE, self.markers - done), case))


def _packed_calls(random: np.random.Generator, variants: int, case: np.ndarray) -> bytes:
    frequency = random.uniform(0.02, 0.5, (variants, 1))
    draws = random.random((variants, len(case)), dtype=np.float32)
    missing = draws > 1 - _MISSING_CALLS
    draws[::_ONE_IN] *= 1 - _EFFECT * case
    # The codes are 0 for two copies of the first allele, 2 for one, 3 for none and 1 for missing.
    codes = 2 * (draws > frequency**2).astype(np.uint8) + (draws > 1 - (1 - frequency) ** 2)
    codes[missing] = 1
    return (
        codes[:, ::4] | codes[:, 1::4] << 2 | codes[:, 2::4] << 4 | codes[:, 3::4] << 6
    ).tobytes()


SMALL = MarkerStudy(cohort=20_000, subcohort=2000, incidence=0.00215, adjusters=4, markers=8000)
LARGE = MarkerStudy(
    cohort=80_000, subcohort=8000, incidence=0.00097, adjusters=20, markers=2500, strata=30
)
PRENTICE = replace(LARGE, markers=1500, estimator="prentice", blanks=0.02)
