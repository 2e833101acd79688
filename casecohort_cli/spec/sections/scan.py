"""The keys of `scan`."""

from pydantic import Field

from casecohort_cli.spec.fields import (
    Section,
    Text,
    Texts,
)


class ScanSection(Section):
    """One model per marker."""

    markers: Texts = Field(description="Names or wildcards.")
    term: Text = "marker"
