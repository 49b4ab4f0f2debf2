"""A comparison's runs, with their means, confidence intervals and lower-bound overheads."""

import math
import statistics
from functools import cache
from typing import NamedTuple

from scipy.special import stdtrit

from .journal import Run
from .sweep import OK

# Each has a total cost, and the part of it that is plainly the collector's.
OVERHEADS = {"lbo_time": ("time_s", "stopped_s"), "lbo_cpu": ("cpu_s", "collector_cpu_s")}


class Estimate(NamedTuple):
    """A value, and the ends of its 95% confidence interval."""
    value: float = math.nan
    low: float = math.nan
    high: float = math.nan

    def __str__(self) -> str:
        ends = "" if math.isnan(self.low) or self.low == self.high else f" ({number(self.low)} to {number(self.high)})"
        return "" if math.isnan(self.value) else number(self.value) + ends


class Cell(NamedTuple):
    program: str
    collector: str
    multiple: float


def number(value: float) -> str:
    return f"{value:,.0f}" if value >= 1000 else f"{value:.4g}" if value >= 10 else f"{value:.3g}"


def students_t(freedom: float) -> float:
    return float(stdtrit(freedom, 0.975))


def around(value: float, error: float, least: float = 0) -> Estimate:
    return Estimate(value, max(value - error, least) if error >= 0 else math.nan, value + error)


def interval(values: list[float]) -> Estimate:
    """Of the mean. No figure here can be negative, so it stops at zero."""
    if len(values) < 2:
        return Estimate(*values)
    return around(statistics.fmean(values), students_t(len(values) - 1) * statistics.stdev(values) / len(values) ** 0.5)


class Summary:
    def __init__(self, runs: list[Run], order: list[str]) -> None:
        """`runs` are a journal's, and `order` has its collectors."""
        self.runs: dict[Cell, list[Run]] = {}
        for run in (run for run in runs if run["stage"] == "sweep"):
            self.runs.setdefault(Cell(run["program"], run["collector"], float(run["multiple"])), []).append(run)
        self.programs = [name for name in dict.fromkeys(run["program"] for run in runs)
                         if any(cell.program == name for cell in self.runs)]
        self.collectors = [name for name in order if any(cell.collector == name for cell in self.runs)]
        self.multiples = sorted({cell.multiple for cell in self.runs})
        self.cells = [cell for program in self.programs for multiple in self.multiples for collector in self.collectors
                      if (cell := Cell(program, collector, multiple)) in self.runs]
        # Only Kelpie counts batches.
        self.on_kelpie = {run["collector"] for run in runs if "batches" in run}
        self._searches = [run for run in runs if run["stage"] == "search"]
        self.estimate = cache(self._estimate)

    def outcome(self, cell: Cell) -> str:
        return str(self.runs[cell][-1]["outcome"]) if cell in self.runs else "not run"

    def values(self, cell: Cell, metric: str) -> list[float]:
        """There are none if any run of the cell has not succeeded."""
        return [run[metric] for run in self.runs[cell] if metric in run] if self.outcome(cell) == OK else []

    def _estimate(self, cell: Cell, metric: str) -> Estimate:
        """An overhead is a cost over the program's least distilled cost on the same JVM, whose error it shares."""
        if metric not in OVERHEADS:
            found = interval(self.values(cell, metric))
            return found._replace(high=100) if metric.endswith("_%") and found.high > 100 else found
        total, explicit = OVERHEADS[metric]
        distilled = [interval([a - b for a, b in zip(self.values(peer, total), self.values(peer, explicit))])
                     for peer in self.cells if peer.program == cell.program
                     and (peer.collector in self.on_kelpie) == (cell.collector in self.on_kelpie)]
        base = min((each for each in distilled if each.value > 0), default=Estimate())
        cost = self.estimate(cell, total)
        ratio = cost.value / base.value
        return around(ratio, math.hypot(cost.high - cost.value, (base.high - base.value) * ratio) / base.value, least=1)

    def minimum_heaps(self) -> dict[tuple[str, str], int | None]:
        """By program and collector: the least that was tried and never failed, above all that did."""
        found = {}
        for key in dict.fromkeys((run["program"], run["collector"]) for run in self._searches):
            own = [run for run in self._searches if (run["program"], run["collector"]) == key]
            failed = max((run["heap_mb"] for run in own if run["outcome"] != OK), default=0)
            found[key] = min((run["heap_mb"] for run in own if run["heap_mb"] > failed), default=None)
        return found
