"""Sentences as the Methods chapter."""

from collections.abc import Mapping, Sequence

from casecohort_cli.render.report.document import Chapter, Heading, Part
from casecohort_cli.render.report.prose.references import cited_in
from casecohort_cli.render.shared import shared_and_own


def methods_chapter(sentences: Mapping[str, Sequence[str]]) -> Chapter:
    """By variant. Each item must make sense alone, as it may be parted from its neighbours."""
    shared, own = shared_and_own(sentences)
    parts: list[Part] = []
    if shared and own:
        parts.append(Heading("Every variant"))
    if shared:
        parts.append(" ".join(shared))
    for name, some in own.items():
        parts += [Heading(name), " ".join(some)]
    references = cited_in(" ".join(part for part in parts if isinstance(part, str)))
    if references:
        parts += [Heading("References"), *references]
    return Chapter("methods", "Methods", parts)
