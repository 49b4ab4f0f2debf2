"""Draws the experiments' results. Kelpie's plans are bars in blue, or solid lines."""

import statistics

from matplotlib.figure import Figure

from ..figures import label_plainly
from ..measure import Case
from .results import Results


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
                label_plainly(axes.xaxis)
    figure.savefig(results.folder / f"{results.name}-{name}.png", dpi=90)


def tails(results: Results, title: str, cases: list[Case]) -> None:
    """How long requests take, from the median to the slowest. Each line has the range of its runs behind it."""
    shares = {"request_p50_us": "1 in 2", "request_p99_us": "1 in 100", "request_p999_us": "1 in 1,000"}
    figure = Figure(figsize=(6.4, 2.6), tight_layout=True)
    axes = figure.add_subplot(title=title, xlabel="share of requests that take longer", ylabel="milliseconds")
    for case in (case for case in cases if results.runs[case]):
        runs = [[micros / 1000 for micros in results.values(case, metric)] for metric in shares]
        low, high = [min(run) for run in runs], [max(run) for run in runs]
        middle = [statistics.median(run) for run in runs]
        line, = axes.plot(list(shares.values()), middle, "o-" if case.collector.is_kelpie else "x:",
                          label=case.collector.name)
        axes.fill_between(list(shares.values()), low, high, color=line.get_color(), alpha=0.12, linewidth=0)
    axes.set_ylim(bottom=0)
    axes.legend(frameon=False)
    figure.savefig(results.folder / f"{results.name}-requests.png", dpi=100)
