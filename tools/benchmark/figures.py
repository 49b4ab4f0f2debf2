"""Draws a comparison, as PDF, SVG and PNG. A collector has its own marker and dashes, so colour is never needed."""

import math
import textwrap
import warnings
from collections.abc import Callable
from pathlib import Path

from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from .summary import Estimate

# By collector: an estimate for each place along the bottom.
Series = dict[str, list[Estimate]]

COLOURS = ["#000000", "#0072b2", "#e69f00", "#009e73", "#d55e00", "#56b4e9", "#cc79a7"]  # Okabe and Ito's.
MARKERS = "osD^vPX*"
DASHES = ["-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1))]
MOST_COLUMNS = 4
HEAP = "Heap (times the minimum)"

rcParams.update({"font.size": 8, "pdf.fonttype": 42, "text.parse_math": False, "svg.hashsalt": "kelpie",
                 "axes.spines.top": False, "axes.spines.right": False})
warnings.filterwarnings("ignore", "Glyph .* missing")


def label_plainly(axis: Axis) -> None:
    """A logarithmic axis would have labels in TeX, which is off so that users' text stays as it is."""
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axis.set_minor_formatter(NullFormatter())


def _logarithmic(axes: Axes) -> None:
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    axes.yaxis.set_major_locator(LogLocator(subs=(1,) if high > 100 * low else (1, 2, 5) if high > 4 * low else "all"))
    label_plainly(axes.yaxis)


class Figures:
    def __init__(self, folder: Path, collectors: list[str]) -> None:
        self._folder = folder
        self._styles = {name: {"color": COLOURS[at % len(COLOURS)], "marker": MARKERS[at % len(MARKERS)],
                               "linestyle": DASHES[at % len(DASHES)], "markersize": 4, "linewidth": 1.1,
                               "markerfacecolor": "white" if at % 2 else COLOURS[at % len(COLOURS)]}
                        for at, name in enumerate(collectors)}

    def _save(self, figure: Figure, name: str, handles: list[object], labels: list[str]) -> Path:
        per_row = max(1, int(figure.get_figwidth() * 16 / (max(map(len, labels)) + 8)))
        figure.legend(handles, labels, loc="lower center", bbox_to_anchor=(0.5, 1), ncol=per_row, frameon=False,
                      handlelength=3)
        figure.draw_without_rendering()
        figure.set_layout_engine("none")
        for kind, undated in (("pdf", {"CreationDate": None}), ("png", {}), ("svg", {"Date": None})):
            figure.savefig(self._folder / f"{name}.{kind}", dpi=150, bbox_inches="tight", metadata=undated)
        return self._folder / f"{name}.svg"

    def _draw(self, axes: Axes, places: list[float], series: Series, gap: float, joined: bool) -> None:
        """Each collector is moved aside a little, so that intervals do not hide each other."""
        for at, name in enumerate(name for name in self._styles if name in series):
            points = series[name]
            style = self._styles[name] | ({} if joined else {"linestyle": "none"})
            across = [place + gap * (at - (len(series) - 1) / 2) for place in places]
            axes.plot(across, [point.value for point in points], **style)
            if intervals := [(x, point.low, point.high) for x, point in zip(across, points)
                             if not math.isnan(point.low)]:
                axes.vlines(*zip(*intervals), style["color"], linewidth=0.7)

    def _grid(self, name: str, titles: list[str], draw: Callable[[Axes, str], list[str]], size: float) -> Path:
        columns = min(MOST_COLUMNS, len(titles))
        rows = math.ceil(len(titles) / columns)
        figure = Figure(figsize=(max(size * columns, 3.4), max(0.8 * size * rows, 2.4)), layout="tight")
        shown: list[str] = []
        for place, title in enumerate(titles, 1):
            axes = figure.add_subplot(rows, columns, place)
            axes.set_title(textwrap.fill(title, 40, max_lines=2), fontsize=9)
            shown += draw(axes, title)
        labels = [collector for collector in self._styles if collector in shown]
        return self._save(figure, name, [Line2D([], [], **self._styles[label]) for label in labels], labels)

    def curves(self, name: str, label: str, places: dict[float, str], panels: dict[str, Series], across: str = HEAP,
               floor: float | None = 0) -> Path:
        """A panel for each title. Without a `floor`, the scale is logarithmic."""
        def draw(axes: Axes, title: str) -> list[str]:
            span = max(places) - min(places) or 1
            self._draw(axes, list(places), panels[title], span / 80, joined=True)
            axes.set(xlabel=across, ylabel=label, xlim=(min(places) - span / 10, max(places) + span / 10))
            axes.set_xticks(list(places), list(places.values()))
            values = [point.value for points in panels[title].values() for point in points if point.value > 0]
            highs = [point.high for points in panels[title].values() for point in points if point.high > 0]
            # An interval that is far wider than the figures runs off the edge, and does not flatten them.
            top = min(max(highs + values, default=1), 2 * max(values, default=1))
            if floor is None and values:
                axes.set_ylim(min(values) / 2, 2 * max(values))
                _logarithmic(axes)
            else:
                axes.set_ylim(floor or 0, max(top * 1.06, (floor or 0) + 0.01 * top))
            return list(panels[title])

        return self._grid(name, list(panels), draw, 2.5)

    def dots(self, name: str, label: str, programs: list[str], panels: dict[str, Series]) -> Path:
        """Ratios to a baseline, for each program. The panels are stacked."""
        figure = Figure(figsize=(max(4.0, 1.2 + 0.5 * len(programs)), 2.2 * len(panels)), layout="tight")
        labels = list(next(iter(panels.values())))
        values = [1, *(point.value for series in panels.values() for points in series.values() for point in points
                       if point.value > 0)]
        for axes, (title, series) in zip(figure.subplots(len(panels), squeeze=False).flat, panels.items()):
            self._draw(axes, [float(at) for at in range(len(programs))], series, 0.6 / len(series), joined=False)
            axes.axhline(1, color="#777777", linewidth=0.6, zorder=0)
            axes.set(title=title, ylabel=label, ylim=(min(values) / 1.4, max(values) * 1.4),
                     xlim=(-0.5, len(programs) - 0.5))
            axes.set_xticks(range(len(programs)), [name[:20] for name in programs], rotation=35, ha="right")
            _logarithmic(axes)
        marks: list[object] = [Line2D([], [], **self._styles[each] | {"linestyle": "none"}) for each in labels]
        return self._save(figure, name, marks, labels)

    def stacks(self, name: str, label: str, parts: list[str], panels: dict[str, dict[str, list[float]]]) -> Path:
        """For each title, a bar for each collector, which is made of those parts."""
        columns = min(MOST_COLUMNS - 1, len(panels))
        rows = math.ceil(len(panels) / columns)
        figure = Figure(figsize=(3.6 * columns, rows * (0.9 + 0.2 * len(self._styles))), layout="tight")
        for place, (title, bars) in enumerate(panels.items(), 1):
            axes = figure.add_subplot(rows, columns, place, xlabel=label)
            axes.set_title(textwrap.fill(title, 40, max_lines=2), fontsize=9)
            handles = [axes.barh(range(len(bars)), [values[at] for values in bars.values()],
                                 left=[sum(values[:at]) for values in bars.values()], color=colour, hatch=hatch,
                                 edgecolor="black", linewidth=0.5)
                       for at, (colour, hatch) in enumerate((("#d9d9d9", ""), ("#0072b2", ""), ("white", "/////")))]
            axes.set_yticks(range(len(bars)), [textwrap.shorten(each, 24) for each in bars])
            axes.invert_yaxis()
        return self._save(figure, name, handles, parts)
