"""Turns a comparison's journal into one page, with its figures and tables beside it."""

import math
import sys
from pathlib import Path

from . import journal, latency, sheets, tables
from .errors import Failure
from .figures import Figures, Series
from .page import Page
from .ratios import Ratios, verdict
from .summary import OVERHEADS, Cell, Summary
from .sweep import OK
from .tables import Rows

# What is compared with the baseline: its name, and the words for less and more of it.
COMPARED = {"time_s": ("Time", "faster", "slower"), "cpu_s": ("CPU time", "less CPU", "more CPU"),
            "metered_p99_us": ("Metered p99 latency", "answers sooner", "answers later")}
# What is drawn against the size of the heap: its label, and the bottom of its axis unless that is logarithmic.
CURVES = {"time_s": ("Time (s)", 0), "cpu_s": ("CPU time (s)", 0), "utilisation_%": ("Mutator utilisation (%)", 0),
          "pause_max_us": ("Longest pause (µs)", None)}
LISTED = {"time_s": "Time, s", "cpu_s": "CPU, s", "lbo_time": "Overhead in time", "lbo_cpu": "Overhead in CPU",
          "pause_max_us": "Longest pause, µs", "simple_p99_us": "Simple p99, µs",
          "metered_p99_us": "Metered p99, µs"}
STALLS = " Kelpie's pauses include waits for memory, and HotSpot's do not."
FAULTS = ("failed", "different output")


def _finding(ratios: Ratios, programs: list[str], collector: str, multiple: float) -> str:
    """What the mean over those programs shows, in words."""
    if lacking := [each for each in programs if math.isnan(ratios.over([each], collector, multiple).value)]:
        return f"no figure for {', '.join(lacking)}"
    if ratios.compares_compilers(programs, collector, multiple):
        return "nothing about the collectors, as most runs were still compiling; raise --warm"
    _, less, more = COMPARED[ratios.metric]
    return verdict(ratios.over(programs, collector, multiple), less, more)


class Report:
    def __init__(self, folder: Path, baseline: str) -> None:
        lines = journal.read(folder)
        self._folder, self._settings, self._runs = folder, lines[0] if lines else {}, lines[1:]
        self._summary = Summary(self._runs, self._settings.get("collectors", []))
        if not self._summary.cells:
            raise Failure(f"{folder} has no figures yet")
        collectors = self._summary.collectors
        self._baseline = baseline or self._settings.get("baseline", collectors[0])
        if self._baseline not in collectors:
            raise Failure(f"--baseline: there are no runs of {self._baseline}; choose from {', '.join(collectors)}")
        self._rivals = [name for name in collectors if name != self._baseline]
        self._ratios = [ratios for metric in COMPARED
                        if (ratios := Ratios(self._summary, self._baseline, metric)).sets()]
        self._heaps = {multiple: f"{multiple:g}" for multiple in self._summary.multiples}
        self._middle = self._summary.multiples[len(self._heaps) // 2]
        self._figures = Figures(folder, [self._baseline, *self._rivals])
        self._page = Page("Collectors compared")
        self._latex: list[str] = []

    def _show(self, file: Path, caption: str) -> None:
        self._page.add_svg(file, caption)
        self._page.add("p", f"{caption} ({file.stem}.pdf)")

    def _say(self, text: str, tag: str = "p") -> None:
        self._page.add(tag, text)
        print(("\n" if tag != "p" else "") + text)

    def _tabulate(self, rows: Rows) -> None:
        self._page.add_table(rows)
        print(tables.plain(rows))

    def _method(self) -> None:
        done = [run for runs in self._summary.runs.values() for run in runs if run["outcome"] == OK]
        span = ("the last of its rounds" if any("rounds" in run for run in done) else
                "the window that it marks" if any(run.get("window") for run in done) else "the whole process")
        self._say(f"Each figure is for {span}, over {max(map(len, self._summary.runs.values()))} run(s). A 95% "
                  "confidence interval is in brackets, or is a vertical line. It covers the noise between runs, and "
                  "not the choice of programs.")
        if unsettled := [run for run in done if run.get("settled") == 0]:
            names = ", ".join(dict.fromkeys(run["program"] for run in unsettled))
            self._say(f"Compilation did not settle in {len(unsettled)} of {len(done)} runs, of {names}. Those figures "
                      "include some of the compiler's work, which counts against HotSpot more than Kelpie. A larger "
                      "--warm allows more rounds.")
        if transacting := dict.fromkeys(run["collector"] for run in done if run.get("rtm")):
            self._say(f"These used the processor's transactions: {', '.join(transacting)}.")
        if varying := dict.fromkeys(run["program"] for run in done if run.get("rounds_differ")):
            self._say(f"The output of {', '.join(varying)} changes from round to round, so its work may change too.")

    def _axis(self, ratios: Ratios) -> str:
        return f"{COMPARED[ratios.metric][0]},\nrelative to {self._baseline}"

    def _means(self, ratios: Ratios, programs: list[str], name: str) -> None:
        what = COMPARED[ratios.metric][0]
        whole = ratios.sets()[0]
        scope = f"{len(programs)} programs" if len(programs) > 1 else programs[0]
        self._say(f"{what} against {self._baseline}: " + ("the geometric mean of " * (len(programs) > 1)) + scope, "h3")
        left_out = [each for each in (self._summary.programs if ratios.metric == "time_s" else whole)
                    if each not in programs]
        if left_out:
            self._say(f"This leaves out {', '.join(left_out)}, which some collector did not run in some heap. So it "
                      "flatters that collector.")
        rows = [["Collector", "Heap", "Ratio", "Which shows"]]
        for collector in self._rivals:
            for multiple in self._heaps:
                rows.append([collector, f"{multiple:g}x", str(ratios.over(programs, collector, multiple)),
                             _finding(ratios, programs, collector, multiple)])
        self._tabulate(rows)
        series = {collector: [ratios.over(programs, collector, multiple) for multiple in self._heaps]
                  for collector in (self._baseline, *self._rivals)}
        self._show(self._figures.curves(name, self._axis(ratios), self._heaps, {scope: series}),
                   f"{what} against {self._baseline}, for {scope}. Lower is better.")

    def _each_program(self, ratios: Ratios) -> None:
        what = COMPARED[ratios.metric][0]
        sets = ratios.sets()

        def text(programs: list[str], collector: str, multiple: float) -> str:
            outcome = self._summary.outcome(Cell(programs[0], collector, multiple)) if len(programs) == 1 else "none"
            return str(ratios.over(programs, collector, multiple)) or outcome

        means = {f"Geometric mean of {len(programs)}": programs for programs in sets if len(programs) > 1}
        for multiple in self._heaps:
            rows = [["Program", *self._rivals]] + [
                [name, *(text(programs, collector, multiple) for collector in self._rivals)]
                for name, programs in ({name: [name] for name in sets[0]} | means).items()]
            caption = f"{what} against {self._baseline} at {multiple:g} times the minimum heap, with 95% intervals."
            self._latex.append(tables.latex(caption, rows, len(means)))
            if means:
                self._page.add_table(rows, folded_under=caption)
        if means:
            panels = {f"At {multiple:g} times the minimum heap": {
                collector: [ratios.over([name], collector, multiple) for name in sets[0]] for collector in self._rivals}
                for multiple in self._heaps}
            self._show(self._figures.dots(f"programs_{ratios.metric}", self._axis(ratios), sets[0], panels),
                       f"{what} for each program. A missing mark did not run in that heap.")

    def _series(self, program: str, metric: str, collectors: list[str]) -> Series:
        return {collector: [self._summary.estimate(Cell(program, collector, multiple), metric)
                            for multiple in self._heaps] for collector in collectors}

    def _against_heap_size(self) -> None:
        summary = self._summary
        self._page.add("h2", "Each program, against the size of the heap")
        for metric, (label, floor) in CURVES.items():
            if metric != "utilisation_%" or any(summary.values(cell, metric) for cell in summary.cells):
                panels = {program: self._series(program, metric, summary.collectors) for program in summary.programs}
                self._show(self._figures.curves(metric.removesuffix("_%"), label, self._heaps, panels, floor=floor),
                           f"{label}." + (STALLS if metric == "pause_max_us" else ""))
        jvms = {jvm: names for jvm, on_kelpie in (("Kelpie", True), ("HotSpot", False))
                if (names := [name for name in summary.collectors if (name in summary.on_kelpie) == on_kelpie])}
        for metric, (total, _) in OVERHEADS.items():
            label = f"{COMPARED[total][0]}\n(times the least distilled)"
            panels = {f"{program}, on {jvm}": self._series(program, metric, names)
                      for program in summary.programs for jvm, names in jvms.items()}
            self._show(self._figures.curves(metric, label, self._heaps, panels, floor=1),
                       f"{COMPARED[total][0]}, as a lower-bound overhead. Each JVM has its own baseline, "
                       "so compare only within a panel.")

    def _why(self) -> None:
        summary = self._summary
        cells = [cell for cell in summary.cells if cell.multiple == self._middle]
        parts = ["mutator", "collector", "compiler"]
        bars: dict[str, dict[str, list[float]]] = {}
        for cell in (cell for cell in cells if summary.values(cell, "mutator_cpu_s")):
            bars.setdefault(cell.program, {})[cell.collector] = [
                summary.estimate(cell, f"{part}_cpu_s").value for part in parts]
        if not bars:
            return
        self._page.add("h2", f"Where the time goes, at {self._middle:g} times the minimum heap")
        self._show(self._figures.stacks("cpu_parts", "CPU time (s)", ["mutators", *parts[1:]], bars),
                   "CPU time by thread. Barriers and allocation are the mutators'. "
                   "summary.csv has each phase and counter.")
        places = {float(at): f"{share:g}" for at, share in enumerate(latency.PERCENTILES.values())}
        for kind in ("simple", "metered"):
            panels: dict[str, Series] = {}
            for cell in (cell for cell in cells if summary.values(cell, "requests")):
                panels.setdefault(cell.program, {})[cell.collector] = [
                    summary.estimate(cell, f"{kind}_{name}_us") for name in latency.PERCENTILES]
            if panels:
                self._show(self._figures.curves(f"{kind}_latency", f"{kind.title()} latency (µs)", places, panels,
                                                "Percentile of requests", floor=None), f"{kind.title()} latency.")

    def _figures_in_full(self) -> None:
        summary = self._summary
        metrics = [metric for metric in LISTED if metric == "time_s"
                   or any(str(summary.estimate(cell, metric)) for cell in summary.cells)]
        self._page.add("h2", "The figures")
        for program in summary.programs:
            rows = [["Heap", "MB", "Collector", *(LISTED[metric] for metric in metrics)]]
            for cell in (cell for cell in summary.cells if cell.program == program):
                rows.append([f"{cell.multiple:g}x", str(summary.runs[cell][-1]["heap_mb"]), cell.collector,
                             *(str(summary.estimate(cell, metric)) for metric in metrics)])
                rows[-1][3] = rows[-1][3] or summary.outcome(cell)
            about = self._settings.get("about", {}).get(program)
            self._page.add_table(rows, folded_under=f"{program}: {about}" if about else program)
            if len(summary.programs) == 1:
                print(f"\n{program}\n{tables.plain(rows)}")
        if minima := summary.minimum_heaps():
            self._page.add_table([["Program", "Collector", "MB"], *([*key, str(heap)] for key, heap in minima.items())],
                                 folded_under="Minimum heaps")

    def _circumstances(self) -> None:
        if failed := [run for run in self._runs if run["outcome"] != OK and run["stage"] != "search"]:
            self._page.add("h2", "Runs that did not succeed")
            self._page.add_table([["Program", "Collector", "MB", "Outcome", "Its command and errors are in"], *(
                [run["program"], run["collector"], str(run["heap_mb"] or ""), run["outcome"],
                 run.get("kept_in", journal.NAME)] for run in failed)])
        self._page.add("h2", "The machine and the commands")
        self._page.add_table([["Part", "Is"], *([*fact] for fact in self._settings.get("machine", {}).items())])
        self._page.add("pre", self._settings.get("command", ""))
        commands = [[cell.program, self._summary.runs[cell][-1].get("command", "")]
                    for cell in self._summary.cells if cell.multiple == self._middle]
        self._page.add_table([["Program", "Command"], *commands],
                             folded_under=f"The commands at {self._middle:g} times the minimum heap")

    def write(self) -> bool:
        """Returns whether there are figures, and nothing went wrong but for want of memory or time."""
        sheets.write(self._folder, self._summary, self._ratios)
        self._method()
        for ratios in self._ratios if self._rivals else []:
            for programs, suffix in zip(ratios.sets(), ("", "_common")):
                self._means(ratios, programs, f"mean_{ratios.metric}{suffix}")
            self._each_program(ratios)
        self._why()
        self._against_heap_size()
        self._figures_in_full()
        self._circumstances()
        (self._folder / "tables.tex").write_text("\n".join(self._latex), "utf-8", "replace")
        (self._folder / "index.html").write_text(self._page.html(), "utf-8", "replace")
        faults = [run for run in self._runs if run["outcome"] in FAULTS and run["stage"] != "search"]
        print(*(run["message"] for run in faults), f"The page is {self._folder / 'index.html'}",
              sep="\n", file=sys.stderr)
        return not faults and any(self._summary.outcome(cell) == OK for cell in self._summary.cells)
