"""Draws a suite's results. Kelpie's plans are bars in blue, or solid lines."""

import statistics

from matplotlib.figure import Figure

from .measure import Case
from .results import Results

COLUMNS = 4


def bars(results: Results, name: str, cases: list[Case], metrics: list[str]) -> None:
    """A row of panels for each program."""
    cases = [case for case in cases if results.runs[case]]
    programs = list(dict.fromkeys(case.program for case in cases))
    metrics = [metric for metric in metrics if any(results.values(case, metric) for case in cases)]
    if not metrics:
        return
    figure = Figure(figsize=(1.5 + 2.6 * len(metrics), 0.2 * len(cases) + 0.9 * len(programs)), tight_layout=True)
    panels = figure.subplots(len(programs), len(metrics), squeeze=False, sharey="row")
    for program, row in zip(programs, panels):
        own = [case for case in reversed(cases) if case.program == program]
        for metric, axes in zip(metrics, row):
            for place, case in enumerate(own):
                if values := results.values(case, metric):
                    middle = statistics.median(values)
                    axes.barh(place, middle, xerr=[[middle - min(values)], [max(values) - middle]],
                              color="#0072b2" if case.collector.is_kelpie else "#e69f00")
            axes.set_yticks(range(len(own)), [f"{case.collector.name} {case.label}" for case in own], fontsize=8)
            axes.set_title(f"{program}: {metric}" if axes is row[0] else metric, fontsize=9)
            if metric.endswith("_us") and any(any(results.values(case, metric)) for case in own):
                axes.set_xscale("log")
    figure.savefig(results.folder / f"{results.name}-{name}.png", dpi=90)


def curves(results: Results, name: str, cases: list[Case], multiples: list[float], metric: str) -> None:
    """A panel for each program, against heap size. `cases` has each program and collector at every multiple."""
    programs = list(dict.fromkeys(case.program for case in cases))
    collectors = list(dict.fromkeys(case.collector for case in cases))
    rows = len(programs) // COLUMNS + 1
    figure = Figure(figsize=(3 * COLUMNS, 2.6 * rows), tight_layout=True)
    for place, program in enumerate(programs, 1):
        axes = figure.add_subplot(rows, COLUMNS, place, xlabel="times the minimum heap", ylabel=metric)
        for collector in collectors:
            medians = [results.median(case, metric) or float("nan") for case in cases
                       if case.program == program and case.collector == collector]
            axes.plot(multiples, medians, "o-" if collector.is_kelpie else "x:", label=collector.name)
        axes.set_title(program, fontsize=10)
        axes.set_xticks(multiples)
        if metric.endswith("_us"):
            axes.set_yscale("symlog")
        axes.set_ylim(bottom=0)
    legend = figure.add_subplot(rows, COLUMNS, len(programs) + 1)
    legend.axis("off")
    legend.legend(*axes.get_legend_handles_labels(), loc="center", fontsize=8)
    figure.savefig(results.folder / f"{results.name}-{name}.png", dpi=90)
