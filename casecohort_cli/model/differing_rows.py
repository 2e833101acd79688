"""Variants that blanks have left with different rows, though the design gives them the same."""

import json
import zlib
from collections.abc import Iterator, Mapping

from casecohort_cli.errors import first_few
from casecohort_cli.model.sample import AnalysisSample
from casecohort_cli.notices import Notice
from casecohort_cli.results.fit import Result

# Variants that differ in one of these keys are meant to have different rows.
_WHO = ("data", "exclude", "time", "status", "subgroup", "sampling", "phase_three", "imputation")


def row_checksum(sample: AnalysisSample) -> int:
    """Tells two sets of analysed rows apart, even if they are of one size."""
    return zlib.crc32(sample.phase_two.rows[sample.population].tobytes())


def differing_rows(results: Mapping[str, Result]) -> Iterator[tuple[list[str], Notice]]:
    """A notice for each set of such variants, with their names. `same_rows: false` wants none."""
    alike: dict[str, dict[str, Result]] = {}
    for name, result in results.items():
        spec = result.provenance.spec
        if spec.get("same_rows") is not False:
            who = json.dumps([result.provenance.data, *(spec.get(key) for key in _WHO)])
            alike.setdefault(who, {})[name] = result
    for some in alike.values():
        if len({result.row_checksum for result in some.values()}) > 1:
            sizes = [f"{name} on {one.counts.analysed:,}" for name, one in some.items()]
            text = (
                f"Blanks leave the variants with different rows ({first_few(sizes, most=8)}), so "
                "their hazard ratios differ by more than their terms. In one spec, `same_rows: "
                "true` fits all on the rows that are complete in each; `false` ends this warning."
            )
            yield list(some), Notice("rows_differ", text)
