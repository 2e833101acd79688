"""What a file as a whole says about its decimal mark."""

from functools import cached_property

from casecohort_cli.quick_dataclass import dataclass


@dataclass(frozen=True)
class Marks:
    """The decimal marks seen in a file's first rows, and its separator."""

    shown: frozenset[str] = frozenset()  # by cells such as 1,5 that can be read only one way
    separator: str | None = None

    @cached_property
    def expected(self) -> str | None:
        """Among commas, a lone 1,2 may be a list of codes, and so proves nothing."""
        if self.separator == ",":
            return None if "," in self.shown else "."
        return min(self.shown) if len(self.shown) == 1 else None

    def settle(self, points: bool, commas: bool, bare: bool) -> str | None:
        """The mark of a column that has only cells like 1.234, 1,234 and (`bare`) 123."""
        if points and commas:
            return None
        if commas and self.shown == {","}:
            return ","
        if commas:
            return "." if self.shown == {"."} else None
        # Three decimals on every row is a fixed format; on some rows only, it may be thousands.
        fixed = not (bare or self.shown or self.separator == ";")
        return self.expected or ("." if fixed else None)
