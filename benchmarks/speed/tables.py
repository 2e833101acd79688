"""The two layouts of a timing: against a peer, and against a tenth of the work."""

from benchmarks.peers.gaps import TOLERANCE, largest_gaps
from benchmarks.report import Table
from benchmarks.speed.bench import Timing

MOST_GROWTH = 12
MOST_BYTES = 2 * 2**30

VERSUS = ("Work", "Peer", "Ours", "Theirs", "Ratio", "Target", "Our memory", "Theirs", "Gap")
GROWTH = ("Work", "Small", "Large", "Ratio", "Small's memory", "Large's memory")


def add_versus(
    table: Table, work: str, peer: str, ours: Timing, theirs: Timing | None, target: float = 0
) -> None:
    wanted = str(target or "")
    if theirs is None:
        table.add(work, peer, _seconds(ours), "not run", "", wanted, _memory(ours), "", "")
        return
    ratio, gaps = theirs.seconds / ours.seconds, largest_gaps(ours.estimates, theirs.estimates)
    table.add(
        *(work, peer, _seconds(ours), _seconds(theirs)),
        *(table.judged(f"{ratio:.1f}", ratio >= target), wanted, _memory(ours), _memory(theirs)),
        table.judged(f"{max(gaps.values()):.0e}", all(gap <= TOLERANCE for gap in gaps.values())),
    )


def add_growth(table: Table, work: str, small: Timing, large: Timing) -> None:
    ratio = large.seconds / small.seconds
    table.add(
        *(work, _seconds(small), _seconds(large)),
        table.judged(f"{ratio:.1f}", ratio <= MOST_GROWTH),
        _memory(small),
        table.judged(_memory(large), large.peak_bytes <= MOST_BYTES),
    )


def _seconds(timing: Timing) -> str:
    return f"{timing.seconds:.3g} s" if timing.seconds < 100 else f"{timing.seconds:,.0f} s"


def _memory(timing: Timing) -> str:
    return f"{timing.peak_bytes / 2**20:,.0f} MiB" if timing.peak_bytes else "unknown"
