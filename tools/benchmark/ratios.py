"""Ratios to a baseline collector in the same heap, and their geometric means."""

import math
import statistics
from dataclasses import dataclass

from .summary import Cell, Estimate, Summary, students_t


def geometric(pairs: list[tuple[list[float], list[float]]]) -> Estimate:
    """The geometric mean of ratios, each of one sample to another. The interval is Welch's, on their logarithms."""
    if not pairs or not all(sample and min(sample) > 0 for pair in pairs for sample in pair):
        return Estimate()
    logs = [[math.log(value) for value in sample] for pair in pairs for sample in pair]
    middle = (sum(map(statistics.fmean, logs[::2])) - sum(map(statistics.fmean, logs[1::2]))) / len(pairs)
    if min(map(len, logs)) < 2:
        return Estimate(math.exp(middle))
    variances = [statistics.variance(sample) / len(sample) for sample in logs]
    spread = sum(variance ** 2 / (len(sample) - 1) for variance, sample in zip(variances, logs))
    error = students_t(sum(variances) ** 2 / spread) * math.sqrt(sum(variances)) / len(pairs) if spread else 0
    return Estimate(math.exp(middle), math.exp(middle - error), math.exp(middle + error))


@dataclass(frozen=True)
class Ratios:
    summary: Summary
    baseline: str
    metric: str

    def _has(self, program: str, collector: str, multiple: float) -> bool:
        return bool(self.summary.values(Cell(program, collector, multiple), self.metric))

    def over(self, programs: list[str], collector: str, multiple: float) -> Estimate:
        """There is none unless every one of those programs has figures."""
        if collector == self.baseline:
            return Estimate(1, 1, 1) if all(self._has(name, collector, multiple) for name in programs) else Estimate()
        return geometric([(self.summary.values(Cell(name, collector, multiple), self.metric),
                           self.summary.values(Cell(name, self.baseline, multiple), self.metric)) for name in programs])

    def compares_compilers(self, programs: list[str], collector: str, multiple: float) -> bool:
        """Whether the JVMs differ, and one was still compiling in most of its runs."""
        pair = (collector, self.baseline)
        settled = [[value for name in programs for value in self.summary.values(Cell(name, each, multiple), "settled")]
                   for each in pair]
        return (len({each in self.summary.on_kelpie for each in pair}) == 2
                and any(2 * sum(runs) < len(runs) for runs in settled))

    def sets(self) -> list[list[str]]:
        """The programs to average over: all that the baseline ran in every heap.

        If another collector lacks some of those, there is a second set. It has the programs that are common to every
        pair of a collector and a heap that ran at least half.
        """
        summary = self.summary
        whole = [name for name in summary.programs
                 if all(self._has(name, self.baseline, multiple) for multiple in summary.multiples)]
        ran = [{name for name in whole if self._has(name, collector, multiple)}
               for collector in summary.collectors for multiple in summary.multiples]
        common = [name for name in whole if all(name in each for each in ran if 2 * len(each) >= len(whole))]
        return [programs for programs in ([whole] if common == whole else [whole, common]) if programs]


def verdict(ratio: Estimate, less: str, more: str) -> str:
    """What a ratio shows, in words."""
    if math.isnan(ratio.low):
        return "one run gives no interval, so nothing can be concluded"
    if ratio.low > 1 or ratio.high < 1:
        return more if ratio.value > 1 else less
    if ratio.high / ratio.low < 1.05:
        return "the same, to within 5%"
    return "the noise is too large to say which is better; raise --runs"
