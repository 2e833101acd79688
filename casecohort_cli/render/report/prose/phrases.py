"""Lists and counts as they read in a sentence."""

from collections.abc import Iterable


def listed(items: Iterable[object], last: str = "and") -> str:
    """`a, b and c`."""
    *others, final = [str(item) for item in items] or [""]
    return f"{', '.join(others)} {last} {final}" if others else final


def level(confidence: float | None) -> str:
    """`95% confidence`, or only the noun where variants differ in it."""
    return "confidence" if confidence is None else f"{100 * confidence:g}% confidence"
