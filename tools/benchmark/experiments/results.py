"""Repeats cases in turn, and shows their medians as tables and JSON."""

import json
import statistics
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ..errors import DoesNotFit, Failure
from ..measure import Case, Metrics, measure
from ..summary import number
from ..sweep import rounds
from .subjects import program_of

USUAL = ["time_s", "cpu_s", "memory_mb", "pause_p99_us", "pause_max_us", "stalls", "request_p999_us"]


class Results:
    """Those of one experiment. A case that does not fit its heap has no runs."""

    def __init__(self, folder: Path, name: str, repeats: int) -> None:
        self.folder = folder
        self.name = name
        self.repeats = repeats
        self.runs: dict[Case, list[Metrics]] = {}
        self._outputs: dict[str, str] = {}
        self.tables: list[tuple[str, list[list[str]]]] = []  # Each has a title, and begins with its head.
        self._text = ""

    def run(self, cases: list[Case], derive: Callable[[Metrics], Metrics] = lambda _: {}) -> None:
        order = rounds(cases, self.repeats)
        unfit: set[Case] = set()
        for turn, case in enumerate(order):
            if case in unfit:
                continue
            print(f"[{self.name} {turn + 1}/{len(order)}] {case.program}: {case.collector.name} "
                  f"{case.label}", file=sys.stderr)
            try:
                metrics, (output,) = measure(replace(case, code=program_of(case.program)),
                                             seed=1 + len(self.runs.get(case, [])))
            except DoesNotFit:
                unfit.add(case)
                self.runs[case] = []
                continue
            if self._outputs.setdefault(case.program, output) != output:
                raise Failure(f"{case.program} printed\n{output}under {case.collector.name}, and before that\n"
                              f"{self._outputs[case.program]}")
            self.runs.setdefault(case, []).append(metrics | derive(metrics))

    def values(self, case: Case, metric: str) -> list[float]:
        return [run[metric] for run in self.runs[case] if metric in run]

    def median(self, case: Case, metric: str) -> float:
        return statistics.median(self.values(case, metric) or [float("nan")])

    def ratio(self, case: Case, peer: Case, metric: str) -> float:
        return self.median(case, metric) / (self.median(peer, metric) or float("nan"))

    def write_table(self, title: str, head: list[str], rows: list[list[str]]) -> None:
        lines = ["| " + " | ".join(row) + " |" for row in [head, ["---"] * len(head), *rows]]
        text = "\n".join([f"### {title}", "", *lines, "", ""])
        print(text, end="", flush=True)
        self.tables.append((title, [head, *rows]))
        self._text += text
        (self.folder / f"{self.name}.md").write_text(self._text)
        (self.folder / f"{self.name}.json").write_text(json.dumps(
            [{"program": case.program, "collector": case.collector.name, "heap_mb": case.heap_mb, "runs": runs}
             for case, runs in self.runs.items()], indent=1))

    def targets(self, rows: list[tuple[str, str, float]]) -> None:
        self.write_table("Targets", ["Measure", "At most", "Figure"],
                         [[what, most, number(value)] for what, most, value in rows])

    def table(self, title: str, cases: list[Case], metrics: list[str] = USUAL) -> None:
        """Each cell is a median, and the range."""
        def cell(case: Case, metric: str) -> str:
            values = self.values(case, metric)
            if not values:
                return "" if self.runs[case] else "does not fit"
            spread = "" if min(values) == max(values) else f" ({number(min(values))} to {number(max(values))})"
            return number(statistics.median(values)) + spread

        shown = [metric for metric in metrics if any(self.values(case, metric) for case in cases)]
        self.write_table(title, ["Program", "Collector", *shown], [
            [case.program, f"{case.collector.name} {case.label}".strip(), *(cell(case, metric) for metric in shown)]
            for case in cases])
