"""The stored results that `pool` is given: opened, named, and lined up variant by variant."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Any

from casecohort_cli.errors import DataError, SpecError, first_few, nearest
from casecohort_cli.results.fit import Comparison, Failure, Result
from casecohort_cli.results.stored import Stored, damaged, load_result
from casecohort_cli.results.tabular import Scan

StoredLike = Stored | str | os.PathLike[str] | Mapping[str, Any]
Poolable = Result | Comparison | Scan
# One variant's analyses, by the name of the result that each came from.
LinedUp = dict[str, Result | Failure]

_OF_EVERY_SPEC = [
    ("data", "path"),
    ("status", "event"),
    ("model", "phase_one"),
    ("model", "phase_two"),
]


def open_sources(results: Sequence[StoredLike] | Mapping[str, StoredLike]) -> dict[str, Poolable]:
    """By name. One comparison alone stands for its variants, which may be one to a centre."""
    if isinstance(results, Mapping) and "format" not in results:
        given: list[Any] = list(results.values())
        names = list(map(str, results))
    else:
        several = isinstance(results, Sequence) and not isinstance(results, str)
        given = list(results) if several else [results]
        names = []
    opened = [one if isinstance(one, Stored) else load_result(one) for one in given]
    sources: dict[str, Poolable] = {}
    for name, result in zip(names or _names(given, opened), opened, strict=True):
        if not isinstance(result, Poolable):
            raise DataError(
                f"{name} cannot be pooled. Give the JSON of `fit`, `compare` or `scan`."
            )
        _check_whole(name, result)
        sources[name] = result
    only = opened[0] if len(opened) == 1 else None
    if isinstance(only, Comparison) and not only.failures:
        sources = dict(only.results)
    if len(sources) < 2:
        raise SpecError("Pooling takes two results or more.")
    scans = [name for name, result in sources.items() if isinstance(result, Scan)]
    if 0 < len(scans) < len(sources):
        raise DataError(
            f"Of these results only {first_few(scans)} came from `scan`. Pool scans with scans, "
            "and fits with fits."
        )
    return sources


def line_up(
    sources: Mapping[str, Result | Comparison], variant: str | None
) -> dict[str | None, LinedUp]:
    """By variant. Results that hold one analysis each are lined up whatever they call it."""
    held = {name: _analyses(result) for name, result in sources.items()}
    names = shared_variants({name: list(own) for name, own in held.items()}, variant)
    if names is None:
        return {None: {name: next(iter(own.values())) for name, own in held.items()}}
    lacking = Failure("This result lacks the variant.", DataError.exit_status)
    return {
        wanted: {name: own.get(wanted, own.get("", lacking)) for name, own in held.items()}
        for wanted in names
    }


def shared_variants(held: Mapping[str, Sequence[str]], chosen: str | None) -> list[str] | None:
    """The variants to pool, of those that each result holds; None if each holds one.

    A fit of a spec without its variants holds "", and joins the `chosen` variant.
    """
    counts = Counter(variant for own in held.values() for variant in own if variant)
    if chosen is not None:
        for name, own in held.items():
            if chosen not in own and (list(own) != [""] or not counts):
                advice = nearest(chosen, filter(None, own))
                raise SpecError(f"{name} has no variant {chosen!r}. {advice}")
        return [chosen]
    if all(len(own) == 1 for own in held.values()):
        return None
    shared = [variant for variant, count in counts.items() if count > 1]
    if not shared or any("" in own for own in held.values()):
        raise SpecError(
            "These results do not hold the same variants. Name them alike in each spec, or pick "
            f"one with `--variant`. {nearest('', counts)}"
        )
    return shared


def _check_whole(name: str, result: Poolable) -> None:
    """What pooling reads must be there, as it is unless the file was edited."""
    if isinstance(result, Scan):
        provenance = list(result.provenance.values())
    else:
        fits = [one for one in _analyses(result).values() if isinstance(one, Result)]
        provenance = [fit.provenance for fit in fits]
        for covariance in (fit.covariance for fit in fits):
            size = len(covariance.names)
            if any(len(row) != size for row in (covariance.design, *covariance.design)):
                raise damaged(name, "its `covariance` is not square")
    needed = [*_OF_EVERY_SPEC, *([("scan", "term")] if isinstance(result, Scan) else [])]
    for spec in (one.spec for one in provenance):
        for section, key in needed:
            if not isinstance(spec.get(section), dict) or key not in spec[section]:
                raise damaged(name, f"its spec lacks `{section}.{key}`")


def _analyses(result: Result | Comparison) -> LinedUp:
    if isinstance(result, Comparison):
        return result.analyses
    return {result.provenance.variant or "": result}


def _names(given: Sequence[object], opened: Sequence[Stored]) -> list[str]:
    """The first naming that tells them apart: by file, by path, by title, or by number."""
    paths = [PurePath(one) if isinstance(one, str | os.PathLike) else None for one in given]
    titles = [getattr(result, "title", None) for result in opened]
    namings: list[list[Any]] = [
        [path and path.stem for path in paths],
        [path and path.parent.name for path in paths],
        [path and str(path) for path in paths],
        titles,
    ]
    for names in namings:
        if all(names) and len(set(names)) == len(names):
            return ["standard input" if name == "-" else name for name in names]
    return [
        f"{path.name} ({number})" if path else f"result {number}"
        for number, path in enumerate(paths, 1)
    ]
