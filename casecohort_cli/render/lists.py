"""Lists as they read in a sentence or a footnote."""

from collections.abc import Iterable


def listed(items: Iterable[object], last: str = "and") -> str:
    """`a, b and c`."""
    *others, final = [str(item) for item in items] or [""]
    return f"{', '.join(others)} {last} {final}" if others else final
