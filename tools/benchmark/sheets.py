"""A comparison's CSV files."""

from pathlib import Path

from .ratios import Ratios
from .summary import OVERHEADS, Estimate, Summary
from .tables import write_csv

NAMES = ["program", "collector", "multiple", "heap_mb", "outcome", "window"]
FIRST = ["time_s", "cpu_s", "stopped_s", "collector_cpu_s", "collections", "pause_p99_us", "pause_max_us", "memory_mb"]


def _ends(name: str, estimate: Estimate) -> dict[str, float]:
    return dict(zip((name, f"{name}_low", f"{name}_high"), estimate))


def write(folder: Path, summary: Summary, all_ratios: list[Ratios]) -> None:
    runs = [run for cell in summary.cells for run in summary.runs[cell]]
    numbers = {name for run in runs for name, value in run.items() if isinstance(value, (int, float))}
    more = sorted(numbers - {*NAMES, *FIRST, "round"})
    write_csv(folder / "runs.csv", [*NAMES, "round", *FIRST, *more], runs)

    rows = [{name: summary.runs[cell][-1].get(name) for name in NAMES} | {"runs": len(summary.runs[cell])}
            for cell in summary.cells]
    for cell, row in zip(summary.cells, rows):
        for metric in [*FIRST, *OVERHEADS, *more]:
            row |= _ends(metric, summary.estimate(cell, metric))
        for ratios in all_ratios:
            row |= _ends(f"{ratios.metric}_ratio", ratios.over([cell.program], cell.collector, cell.multiple))
    write_csv(folder / "summary.csv", list(rows[0]), rows)

    if minima := summary.minimum_heaps():
        write_csv(folder / "minimum-heaps.csv", ["collector", "heap_mb", "program"], [
            {"program": program, "collector": collector, "heap_mb": heap}
            for (program, collector), heap in minima.items()])
    write_csv(folder / "means.csv", ["metric", "collector", "baseline", "multiple", "ratio", "ratio_low", "ratio_high",
                                     "programs"], [
        {"metric": ratios.metric, "collector": collector, "baseline": ratios.baseline, "multiple": f"{multiple:g}",
         "programs": " ".join(programs), **_ends("ratio", ratios.over(programs, collector, multiple))}
        for ratios in all_ratios for programs in ratios.sets() for collector in summary.collectors
        for multiple in summary.multiples])
