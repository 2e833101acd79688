"""Stored results, pooled one variant after another."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import polars as pl

from casecohort_cli import __version__
from casecohort_cli.errors import CaseCohortError, DataError, first_few
from casecohort_cli.notices import Notice, for_storing
from casecohort_cli.pooling.of_fits import pool_variant
from casecohort_cli.pooling.of_scans import ScanVariant, pool_markers
from casecohort_cli.pooling.sources import line_up, shared_variants
from casecohort_cli.results.fit import Comparison, Result
from casecohort_cli.results.pooled import Pooled, PooledScan, PooledSource
from casecohort_cli.results.tabular import Scan
from casecohort_cli.runtime.repeated import said_once


def pool_fits(
    fits: Mapping[str, Result | Comparison], chosen: str | None, exposure: Sequence[str]
) -> Pooled:
    """`chosen` is the one variant to pool, if there is one."""
    by_variant = {
        variant: analyses
        for variant, analyses in line_up(fits, chosen).items()
        if sum(isinstance(one, Result) for one in analyses.values()) > 1
    }
    if not by_variant:
        raise DataError("Fewer than two of the results hold a fit, so there is nothing to pool.")
    results = [
        (name, variant, one)
        for variant, analyses in by_variant.items()
        for name, one in analyses.items()
        if isinstance(one, Result)
    ]
    confidence, notices = _confidence([one.method.confidence for _, _, one in results])
    if chosen is None and None not in by_variant:
        held = [
            name for one in fits.values() if isinstance(one, Comparison) for name in one.analyses
        ]
        notices += _left_out([name for name in held if name not in by_variant])
    parts = {}
    for variant, analyses in by_variant.items():
        with _naming(variant):
            parts[variant or ""] = pool_variant(analyses, variant, exposure, confidence)
    notices += said_once({name: part.notices for name, part in parts.items()}, "variant")
    notices += _own_warnings([(name, one.notices) for name, _, one in results])
    return Pooled(
        title=_shared_title([one.title for _, _, one in results]),
        confidence=confidence,
        version=__version__,
        estimates=tuple(row for part in parts.values() for row in part.estimates),
        tests=tuple(test for part in parts.values() for test in part.tests),
        terms=tuple(dict.fromkeys(term for part in parts.values() for term in part.terms)),
        sources=tuple(
            PooledSource(name=name, variant=variant, provenance=one.provenance, method=one.method)
            for name, variant, one in results
        ),
        labels={k: v for _, _, one in reversed(results) for k, v in one.labels.items()},
        notices=for_storing(notices),
    )


def pool_scans(scans: Mapping[str, Scan], chosen: str | None) -> PooledScan:
    """`chosen` is the one variant to pool, if there is one."""
    held = {name: _variants_of(name, scan) for name, scan in scans.items()}
    names = shared_variants({name: list(own) for name, own in held.items()}, chosen)
    if names is None:
        first = next(iter(next(iter(held.values()))))
        by_variant = {first: {name: next(iter(own.values())) for name, own in held.items()}}
    else:
        by_variant = {
            variant: {name: own[variant] for name, own in held.items() if variant in own}
            for variant in names
        }
    sources = tuple(
        PooledSource(name=name, variant=variant, provenance=one.provenance)
        for variant, lined_up in by_variant.items()
        for name, one in lined_up.items()
    )
    confidence, notices = _confidence([one.provenance.spec["confidence"] for one in sources])
    if chosen is None and names is not None:
        notices += _left_out([name for own in held.values() for name in own if name not in names])
    frames = []
    of_variants = {}
    for variant, lined_up in by_variant.items():
        with _naming(variant if len(by_variant) > 1 else None):
            frame, of_variants[variant] = pool_markers(lined_up, variant, confidence)
        frames.append(frame)
    notices += said_once(of_variants, "variant")
    notices += _own_warnings([(name, scan.notices) for name, scan in scans.items()])
    return PooledScan(
        frame=pl.concat(frames, how="diagonal"),
        title=_shared_title([scan.title for scan in scans.values()]),
        confidence=confidence,
        version=__version__,
        sources=sources,
        notices=for_storing(notices),
    )


def _variants_of(name: str, scan: Scan) -> dict[str, ScanVariant]:
    if "shard" in scan.frame.columns:
        raise DataError(f"{name} is one shard of a scan. Join the shards with `merge` first.")
    parts = scan.frame.partition_by("variant", maintain_order=True)
    rows = {str(part["variant"][0]): part for part in parts}
    if not rows or rows.keys() - scan.provenance.keys():
        raise DataError(
            f"{name} does not record its spec, so its coding cannot be checked. It was merged "
            "from CSV shards: write the shards as JSON, and merge those."
        )
    return {variant: ScanVariant(own, scan.provenance[variant]) for variant, own in rows.items()}


@contextmanager
def _naming(variant: str | None) -> Iterator[None]:
    try:
        yield
    except CaseCohortError as error:
        if variant is None:
            raise
        raise error.reworded(lambda text: f"{variant}: {text}") from None


def _confidence(levels: Sequence[float]) -> tuple[float, list[Notice]]:
    first = levels[0]
    if len(set(levels)) == 1:
        return first, []
    text = f"The results differ in `confidence`. Every interval here is at the first's, {first:g}."
    return first, [Notice("pooled_confidence_differs", text)]


def _left_out(variants: Sequence[str]) -> Iterator[Notice]:
    if variants:
        listed = first_few(list(dict.fromkeys(variants)), repr)
        text = f"Variants that fewer than two results have fitted are left out: {listed}."
        yield Notice("variants_not_pooled", text)


def _own_warnings(results: Sequence[tuple[str, Sequence[Notice]]]) -> Iterator[Notice]:
    warned = list(dict.fromkeys(name for name, notices in results if notices))
    if warned:
        yield Notice(
            "pooled_results_warned",
            f"Some results were stored with warnings of their own ({first_few(warned, most=6)}). "
            "They still hold: read `warnings` in each file.",
        )


def _shared_title(titles: Sequence[str | None]) -> str | None:
    return titles[0] if len(set(titles)) == 1 else None
