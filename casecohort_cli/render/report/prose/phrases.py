"""Lists and counts as they read in a sentence."""


def level(confidence: float | None) -> str:
    """`95% confidence`, or only the noun where variants differ in it."""
    return "confidence" if confidence is None else f"{100 * confidence:g}% confidence"
