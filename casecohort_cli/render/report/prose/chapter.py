"""Sentences as the Methods chapter."""

from collections.abc import Mapping, Sequence

from casecohort_cli.render.report.document import Chapter, Heading, Part
from casecohort_cli.render.report.prose.references import cited_in
from casecohort_cli.render.report.shared import shared_and_own


def methods_chapter(sentences: Mapping[str, Sequence[str]]) -> Chapter:
    """By variant. Each item must make sense alone, as it may be parted from its neighbours."""
    shared, own = shared_and_own(sentences)
    parts: list[Part] = [Heading("Every variant")] * bool(shared and own)
    parts += [" ".join(shared)] * bool(shared)
    for name, some in own.items():
        parts += [Heading(name), " ".join(some)]
    if references := cited_in(" ".join(part for part in parts if isinstance(part, str))):
        parts += [Heading("References"), *references]
    return Chapter("methods", "Methods", parts)
