"""Say once what all variants, or all profiles, have in common."""

from collections.abc import Mapping, Sequence


def shared_and_own(lines: Mapping[str, Sequence[str]]) -> tuple[list[str], dict[str, list[str]]]:
    """The lines that all have, and the rest for each one that has more."""
    first = next(iter(lines.values()), ())
    shared = [line for line in first if all(line in other for other in lines.values())]
    own = {name: [line for line in some if line not in shared] for name, some in lines.items()}
    return shared, {name: rest for name, rest in own.items() if rest}
