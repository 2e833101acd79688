"""What it takes to run an analysis again: the version, the data's checksums and the spec."""

import json
from collections.abc import Mapping
from typing import Any

from casecohort_cli.render.report.document import Chapter, Heading, Listing, Part
from casecohort_cli.render.shared import shared_and_own
from casecohort_cli.results.fit import Provenance

# A spec may list thousands of markers or profiles.
_LONGEST_LINE = 3000


def provenance_chapter(sources: Mapping[str, Provenance]) -> Chapter:
    """The version, files and specs that give the result again."""
    if not sources:
        note = "CSV shards do not record the spec or the data. Merge JSON shards to keep them."
        return Chapter("provenance", "Provenance", [note])
    versions = dict.fromkeys(one.version for one in sources.values())
    files = dict.fromkeys(item for one in sources.values() for item in one.data.items())
    shared, own = shared_and_own({name: _lines(one.spec) for name, one in sources.items()})
    parts: list[Part] = [f"Computed by casecohort {', '.join(versions)}."]
    if files:
        parts += [Heading("Data, by SHA-256"), Listing([f"{sha}  {path}" for path, sha in files])]
    if shared:
        parts += [Heading("Spec, with its defaults filled in"), Listing(shared)]
    for name, lines in own.items():
        parts += [Heading(f"Added for {name}"), Listing(lines)]
    return Chapter("provenance", "Provenance", parts)


def _lines(spec: Mapping[str, Any]) -> list[str]:
    """YAML, since it takes JSON for a value."""
    lines = (f"{key}: {json.dumps(value, ensure_ascii=False)}" for key, value in spec.items())
    cut = " … (the JSON result has the rest)"
    return [line if len(line) <= _LONGEST_LINE else line[:_LONGEST_LINE] + cut for line in lines]
