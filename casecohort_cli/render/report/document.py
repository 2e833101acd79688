"""What a report holds, before it is HTML or Word."""

from collections.abc import Mapping, Sequence

from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.render.page import Grid, Page


@dataclass(frozen=True)
class Figure:
    """Half a page wide, unless it has a `narrow` drawing to stand in for it on a phone."""

    name: str  # of the saved file
    title: str
    caption: str
    svg: str  # from `canvas.as_svg`
    narrow: str | None = None


@dataclass(frozen=True)
class Heading:
    """Inside a chapter."""

    text: str


@dataclass(frozen=True)
class Listing:
    """Lines of a spec, or the like, in a fixed-width font."""

    lines: Sequence[str]


@dataclass(frozen=True)
class Reference:
    """A work that the methods cite."""

    label: str  # as the prose cites it
    text: str
    doi: str | None = None

    def __str__(self) -> str:
        return self.label


Part = str | Grid | Heading | Listing | Reference


@dataclass(frozen=True)
class Chapter:
    """A section of the page with its figures, or the methods, or the provenance."""

    key: str
    title: str
    parts: Sequence[Part]
    figures: Sequence[Figure] = ()


@dataclass(frozen=True)
class Document:
    """A whole report. `summary` is a line under the title."""

    title: str
    summary: str
    warnings: Sequence[str]
    chapters: Sequence[Chapter]


def chapters_of(
    page: Page,
    figures: Mapping[str, Sequence[Figure]],
    additions: Mapping[str, Sequence[Part]] | None = None,
) -> list[Chapter]:
    """The terminal's sections, each with the figures and further parts given under its key."""
    return [
        Chapter(
            section.key,
            section.title,
            [*section.parts, *(additions or {}).get(section.key, ())],
            figures.get(section.key, ()),
        )
        for section in page.sections
    ]
