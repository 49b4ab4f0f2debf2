#!/usr/bin/python3 -B
"""The arithmetic of kelpie-bench, and the files that it reads and writes."""

import math
import os
import random
import shutil
import subprocess
import sys
import unittest
from pathlib import Path
from unittest import mock

import numpy
from matplotlib.figure import Figure
from unpacked import InFolder

from benchmark import counters, latency, minima, subjects, suite, tables
from benchmark.errors import Failure
from benchmark.experiments import plots
from benchmark.experiments.results import Results
from benchmark.journal import Journal
from benchmark.measure import Case
from benchmark.ratios import Ratios, geometric, verdict
from benchmark.summary import Cell, Estimate, Summary, interval
from benchmark.sweep import rounds


def run_of(program, collector, multiple, outcome="ok", **figures):
    return {"stage": "sweep", "program": program, "collector": collector, "multiple": multiple, "outcome": outcome,
            **figures, **({} if collector == "G1" else {"batches": 0})}


class Plots(unittest.TestCase):
    def test_a_logarithmic_axis_is_labelled_with_numbers(self):
        results = Results(Path(), "plot", 1)
        results.runs = {Case("Trees", subjects.kelpie(plan)): [{"pause_max_us": pause}]
                        for plan, pause in (("htm", 12), ("region", 30_000))}
        with mock.patch.object(Figure, "savefig", autospec=True) as save:
            plots.bars(results, "pauses", list(results.runs), ["pause_max_us"])
        self.assertIn("1,000", [label.get_text() for label in save.call_args.args[0].axes[0].get_xticklabels()])


class Statistics(unittest.TestCase):
    def test_interval_is_students_and_never_negative(self):
        # From tables, t is 2.776 for four degrees of freedom, and 12.706 for one.
        for values, mean, error in (([1, 2, 3, 4, 5], 3, 2.776 * math.sqrt(2.5 / 5)), ([10, 12], 11, 12.706)):
            for found, wanted in zip(interval(values), (mean, max(0, mean - error), mean + error)):
                self.assertAlmostEqual(found, wanted, places=3)
        self.assertEqual(str(interval([7])), "7")

    def test_a_shares_interval_stops_at_the_whole(self):
        summary = Summary([run_of("a", "a", 1, **{"utilisation_%": share}) for share in (97, 99)], ["a"])
        self.assertEqual(summary.estimate(Cell("a", "a", 1), "utilisation_%").high, 100)

    def test_overhead_is_against_the_programs_least_distilled_cost_on_the_same_jvm(self):
        costs = {("a", "a", 1): [(14, 6, 16, 6), (16, 8, 16, 6)], ("a", "a", 2): 2 * [(10, 1, 12, 1)],
                 ("a", "b", 1): [(12, 0, 20, 16), (12, 0, 20, 14)], ("a", "G1", 1): 2 * [(3, 1, 6, 3)],
                 ("a", "unfit", 1): [(1, 0, 1, 0)], ("other", "a", 1): [(1, 0, 1, 0)]}
        summary = Summary([run_of(*cell, **dict(zip(("time_s", "stopped_s", "cpu_s", "collector_cpu_s"), cost)))
                           for cell, runs in costs.items() for cost in runs]
                          + [run_of("a", "unfit", 1, "does not fit")], ["a", "b", "G1", "unfit"])
        time, cpu = ([summary.estimate(Cell(*cell), name) for cell in costs] for name in ("lbo_time", "lbo_cpu"))
        # The least distilled time is the first's 8, and the least distilled CPU is the third's 5 ± 12.706.
        self.assertEqual([each.value for each in time[:4]], [15 / 8, 10 / 8, 12 / 8, 3 / 2])
        self.assertEqual([each.value for each in cpu[:4]], [16 / 5, 12 / 5, 20 / 5, 6 / 3])
        self.assertAlmostEqual(time[0].high - time[0].value, 12.706 / 8, places=3)
        self.assertAlmostEqual(cpu[1].high - cpu[1].value, 12 / 5 * 12.706 / 5, places=3)
        self.assertTrue(math.isnan(time[4].value))

    def test_a_geometric_means_interval_holds_the_truth_95_times_in_100(self):
        noise = random.Random(1)

        def sample(middle, spread):
            return [middle * math.exp(noise.gauss(0, spread)) for _ in range(4)]

        means = [geometric([(sample(8, 0.1), sample(1, 0.05)), (sample(50, 0.02), sample(100, 0.2))])
                 for _ in range(1000)]
        self.assertTrue(930 <= sum(mean.low <= 2 <= mean.high for mean in means) <= 980)

    def test_a_mean_is_never_over_fewer_programs_than_its_peers(self):
        times = {"G1": [1, 1, 1], "all": [2, 8, 32], "most": [3, 3, None], "few": [1, None, None]}
        summary = Summary([run_of(program, collector, 2, time_s=time) if time else
                           run_of(program, collector, 2, "does not fit")
                           for collector, row in times.items() for program, time in zip("abc", row)], list(times))
        ratios = Ratios(summary, "G1", "time_s")
        self.assertEqual(ratios.sets(), [list("abc"), list("ab")])
        self.assertEqual([[str(ratios.over(programs, collector, 2)) for collector in times]
                          for programs in ratios.sets()], [["1", "8", "", ""], ["1", "4", "3", ""]])

    def test_noise_is_said_in_words(self):
        for ratio, words in (((0.8, 0.7, 0.9), "less"), ((2, 1.1, 3), "more"), ((0.8, 0.6, 1.1), "noise is too large"),
                             ((1, 0.99, 1.01), "the same"), ((2,), "no interval")):
            self.assertIn(words, verdict(Estimate(*ratio), "less", "more"))

    def test_jvms_are_not_compared_while_one_is_still_compiling(self):
        settled = {("G1", 2): [0, 0, 1], ("G1", 3): [0, 1, 1], ("warm", 2): [1, 1, 1], ("warm", 3): [1, 1, 1],
                   ("cold", 2): [0, 0, 0], ("cold", 3): [0, 0, 0]}
        summary = Summary([run_of(program, *case, settled=value) for case, row in settled.items()
                           for program, value in zip("abc", row)], ["G1", "warm", "cold"])
        ratios = Ratios(summary, "warm", "time_s")
        self.assertEqual([case for case in settled if ratios.compares_compilers(list("abc"), *case)], [("G1", 2)])

    def test_metering_charges_a_pause_to_the_requests_that_would_have_queued(self):
        # One after another, each takes 1, but the third takes 7.
        starts, ends = numpy.array([0., 1, 2, 9, 10, 11]), numpy.array([1., 2, 9, 10, 11, 12])
        self.assertEqual(list(latency.latencies(starts[::-1], ends[::-1], 0)), [1, 1, 7, 1, 1, 1])
        # Evenly spaced, they would have begun every 2.2.
        numpy.testing.assert_allclose(latency.latencies(starts, ends, math.inf), [1, 1, 7, 3.4, 2.2, 1])
        numpy.testing.assert_allclose(latency.latencies(starts, ends, 15), [1, 1, 7, 5, 1, 1])


class Method(unittest.TestCase):
    def test_search_finds_the_least_heap(self):
        def needing(least):
            return lambda megabytes, _: {"outcome": "ok" if megabytes >= least else "failed", "message": "why"}

        for least in (2, 3, 16, 17, 77):
            self.assertEqual(minima.bisect(needing(least), 0.02), least)
        self.assertTrue(700 <= minima.bisect(needing(700), 0.02) <= 714)
        with self.assertRaisesRegex(Failure, "no heap will do: why"):
            minima.bisect(needing(math.inf), 0.02)

    def test_a_minimum_heap_holds_over_several_runs(self):
        def probe(megabytes, number):
            return {"outcome": "ok" if megabytes >= (22 if number == 3 else 20) else "does not fit"}

        self.assertEqual(minima.confirm(probe, minima.bisect(probe, 0.02), minima.USUAL), 22)

    def test_a_search_is_estimated_from_the_first_round_if_there_are_rounds(self):
        alone = minima.estimate({"took_s": 2}, minima.USUAL)
        self.assertEqual(minima.estimate({"took_s": 30, "first_round_s": 4}, minima.USUAL), 2 * alone)
        self.assertTrue(2 < minima.estimate({"took_s": 2}, minima.QUICK) < alone)

    def test_each_round_has_every_case_in_a_new_order(self):
        order = rounds(list("abcdef"), 2)
        self.assertCountEqual(order[:6], "abcdef")
        self.assertCountEqual(order[6:], "abcdef")
        self.assertNotEqual(order[:6], order[6:])

    def test_counters_follow_the_next_process_and_not_us(self):
        counted = counters.Counters()
        if "page_faults" not in counted.read():
            self.skipTest("the kernel refuses perf_event_open")
        self.assertEqual(len(b"x" * (40 << 20)), 40 << 20)
        self.assertEqual(counted.read()["page_faults"], 0)
        subprocess.run([sys.executable, "-c", "b'x' * (40 << 20)"], check=True)
        self.assertGreater(counted.read()["page_faults"], 20)


class Files(InFolder):
    def load(self, text, encoding="utf-8"):
        Path("my suite.toml").write_bytes(text.encode(encoding))
        return suite.load(["my suite.toml"], [], "small", Path.cwd())

    def test_a_suite_is_read_however_it_was_saved(self):
        text = '["é"]\r\nrun = "-Dx=y Main"\r\nusual = "1 \'a b\'"\r\n'
        program, = self.load(text, "utf-8-sig")
        self.assertEqual((program.name, program.words, program.folder), ("é", ("Main", "1", "a b"), Path.cwd()))
        for encoding in ("utf-16", "latin-1"):
            with self.assertRaisesRegex(Failure, "not in UTF-8"):
                self.load(text, encoding)

    def test_a_mistake_in_a_suite_gets_its_line_and_cause(self):
        for mistake, message in (('rnu = "B"', ":4: b: unknown key 'rnu'; did you mean run"),
                                 ('about = "x"', ":3: b: it has nothing to run"),
                                 ('run = "B"\nsmall = 5', ":5: b: small must be text"),
                                 ('run = "B \'x"', ":4: b: No closing quotation"),
                                 ('run = "-Xmx1g B"', ":4: b: -Xmx1g cannot be among"),
                                 ('run = "B.java"', ":4: b: cannot read .*B.java"),
                                 ('run = "-jar b.jar"', ":4: b: cannot read the jar"),
                                 ('run = "B"\nlibraries = ["h2"]', ":5: b: give each package"),
                                 ("run = B", "Invalid value .at line 4"),
                                 ('run = "B"\nlibraries = {libnone-java = "none"}', "apt-get install libnone-java$")):
            with self.assertRaisesRegex(Failure, message):
                self.load(f'[a]\nrun = "A"\n[b]\n{mistake}\n')

    def test_text_is_never_a_formula_or_a_macro(self):
        tables.write_csv(Path("a.csv"), ["x"], [{"x": x} for x in ("=1+1", "\t@a", "-cp", 'é, "b"', -1.5)])
        self.assertEqual([row["x"] for row in self.rows("a.csv")], ["'=1+1", "'\t@a", "'-cp", 'é, "b"', "-1.5"])
        self.assertIn(r"\textbackslash{}input\{a\_b\} \& 5\% \\", tables.latex("", [[r"\input{a_b} & 5%"]], 0))

    def test_journal_refuses_a_folder_that_is_not_its_own(self):
        Path("summary.csv").write_text("mine")
        with self.assertRaisesRegex(Failure, "has other files"):
            Journal(Path("."), {}, {})
        self.assertEqual(os.listdir(), ["summary.csv"])

        journal = Journal(Path("out"), {"--timeout": 1}, {})
        journal.add({"round": 1})
        with self.assertRaisesRegex(Failure, "another kelpie-bench"):
            Journal(Path("out"), {"--timeout": 1}, {})
        shutil.copytree("out", "copy")
        with self.assertRaisesRegex(Failure, "a change of --timeout"):
            Journal(Path("copy"), {"--timeout": 2}, {})
        Path("copy/kelpie-bench.jsonl").write_text("{}\nnonsense\n{}\n")
        with self.assertRaisesRegex(Failure, "is damaged"):
            Journal(Path("copy"), {}, {})


if __name__ == "__main__":
    unittest.main()
