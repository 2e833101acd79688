"""The keys of `scan`."""

from pydantic import Field, field_serializer

from casecohort_cli.spec.document import KeyPath
from casecohort_cli.spec.fields import SpecSection, Texts


class ScanSection(SpecSection):
    """One model per marker."""

    markers: Texts = Field(description="Names or wildcards.")
    term: Texts = Field(
        ("marker",),
        min_length=1,
        description="The term, or the terms, that each marker adds to the model.",
    )

    @property
    def terms(self) -> dict[KeyPath, str]:
        """Each term, by the place where it was written."""
        if len(self.term) == 1:
            return {("scan", "term"): self.term[0]}
        return {("scan", "term", place): term for place, term in enumerate(self.term)}

    @field_serializer("term")
    def _one_as_text(self, term: tuple[str, ...]) -> str | tuple[str, ...]:
        return term[0] if len(term) == 1 else term
