"""Timings of one model."""

from benchmarks.report import Table
from benchmarks.speed.bench import Bench
from benchmarks.speed.tables import GROWTH, VERSUS, add_growth, add_versus
from benchmarks.speed.workloads import BORGAN, CALIBRATED, SCREENING_ROWS, WEIGHTED, Keys, screening

# Each peer is given the nearest analysis that both it and we can do.
_OTHER_PEERS = (
    ("cch", "Borgan II", BORGAN),
    ("twophase", "Borgan II", BORGAN),
    ("coxph", "Design weights", WEIGHTED),
    ("lifelines", "Design weights", WEIGHTED),
)


def calibrated_fit(bench: Bench) -> Table:
    return _versus(
        bench, "A calibrated fit", [("CaseCohortCoxSurvival", "Shin", CALIBRATED)], (15, 150)
    )


def other_peers(bench: Bench) -> Table:
    return _versus(bench, "Fits without calibration", list(_OTHER_PEERS), (0, 0))


def many_rows(bench: Bench) -> Table:
    sizes, whole, alone = [], [], []
    for rows in (200_000, 2_000_000):
        data = bench.write(screening(bench.scaled(rows)))
        sizes.append(data)
        whole.append(bench.command(CALIBRATED, data, "fit"))
        alone.append(bench.call("casecohort", CALIBRATED, data))
    table = Table("Ten times the rows", GROWTH, notes=[f"Small: {sizes[0]}. Large: {sizes[1]}."])
    add_growth(table, "Whole process", *whole)
    add_growth(table, "Fit alone", *alone)
    return table


def _versus(
    bench: Bench, title: str, contests: list[tuple[str, str, Keys]], targets: tuple[int, int]
) -> Table:
    data = bench.write(screening(bench.scaled(SCREENING_ROWS)))
    table = Table(title, VERSUS, notes=[f"{data}."])
    for peer, work, spec in contests:
        ours = bench.command(spec, data, "fit"), bench.call("casecohort", spec, data)
        theirs = bench.peer(peer, spec, data) if bench.has(peer) else (None, None)
        for part, span in enumerate(("whole process", "fit alone")):
            add_versus(table, f"{work}, {span}", peer, ours[part], theirs[part], targets[part])
    return table
