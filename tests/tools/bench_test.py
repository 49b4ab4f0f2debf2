#!/usr/bin/python3 -B
"""kelpie-bench, as the package has it, unpacked in a folder with an awkward name."""

import csv
import json
import math
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import unittest
from pathlib import Path

TEMPORARY = Path(os.environ["TEST_TMPDIR"])
USR = TEMPORARY / "un pâcked/usr"
HOME = USR / "lib/kelpie"
COMMAND = str(USR / "bin/kelpie-bench")
PACKAGE, SOURCE, LIBRARY = (Path(name).resolve() for name in (
    "kelpie.deb", "tests/tools/Subject.java", "examples/marksweep/libmarksweep.so"))
JAR = TEMPORARY / "subject.jar"
SMALL = ["--min-heap=16m", "--multiples=1", "--runs=1"]

subprocess.run(["dpkg-deb", "--extract", PACKAGE, USR.parent], check=True)
os.environ |= {"MPLCONFIGDIR": str(TEMPORARY / "matplotlib"), "TMPDIR": str(TEMPORARY)}
sys.path.insert(0, str(HOME / "tools"))
from benchmark import summary, sweep  # noqa: E402
from benchmark.journal import Journal  # noqa: E402
from benchmark.measure import Case, Failure  # noqa: E402
from benchmark.results import rounds  # noqa: E402
from benchmark.subjects import Collector  # noqa: E402


def setUpModule():
    jdk = Path(subprocess.check_output([HOME / "tools/bazel/jdk.sh"], text=True).strip()) / "bin"
    shutil.copy(USR / "share/java/kelpie.jar", TEMPORARY)
    subprocess.run([jdk / "javac", "-cp", "kelpie.jar", "-d", "classes", SOURCE], cwd=TEMPORARY, check=True)
    subprocess.run([jdk / "jar", "cfe", JAR, "Subject", "-C", "classes", "."], cwd=TEMPORARY, check=True)


def case_of(name, is_kelpie=True, heap_mb=0):
    return Case("Main", Collector(name, (), is_kelpie), heap_mb)


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


class InFolder(unittest.TestCase):
    def setUp(self):
        os.chdir(tempfile.mkdtemp(prefix="my fôlder "))

    def rows(self, name):
        with open(name, encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))


class Parts(InFolder):
    def test_interval_is_students(self):
        # From tables, t is 2.776 for four degrees of freedom, and 12.706 for one.
        for values, mean, error in (([1, 2, 3, 4, 5], 3, 2.776 * math.sqrt(2.5 / 5)), ([10, 12], 11, 12.706)):
            self.assertEqual(summary.interval(values)[0], mean)
            self.assertAlmostEqual(summary.interval(values)[1], error, places=3)
        self.assertEqual(summary.interval([7])[0], 7)
        self.assertTrue(math.isnan(summary.interval([7])[1]))

    def test_overhead_is_against_the_least_distilled_cost_on_the_same_jvm(self):
        def runs(*costs):
            return [dict(zip(("time_s", "stopped_s", "cpu_s", "collector_cpu_s"), cost), outcome="ok")
                    for cost in costs]

        tight, roomy, concurrent, unfit = (case_of(name, heap_mb=mb) for name, mb in zip("aabc", (1, 2, 1, 1)))
        hotspot = case_of("G1", is_kelpie=False)
        found = summary.estimates({
            unfit: runs((1, 0, 1, 0)) + [{"outcome": "does not fit"}],
            tight: runs((14, 6, 16, 6), (16, 8, 16, 6)),
            roomy: runs((10, 1, 12, 1), (10, 1, 12, 1)),
            concurrent: runs((12, 0, 20, 16), (12, 0, 20, 14)),
            hotspot: runs((3, 1, 6, 3), (3, 1, 6, 3))})
        # The least distilled time is tight's 8, and the least distilled CPU is concurrent's 5 ± 12.706.
        self.assertEqual([found["lbo_time"][case][0] for case in (tight, roomy, concurrent, hotspot)],
                         [15 / 8, 10 / 8, 12 / 8, 3 / 2])
        self.assertEqual([found["lbo_cpu"][case][0] for case in (tight, roomy, concurrent, hotspot)],
                         [16 / 5, 12 / 5, 20 / 5, 6 / 3])
        self.assertAlmostEqual(found["lbo_time"][tight][1], 12.706 / 8, places=3)
        self.assertAlmostEqual(found["lbo_cpu"][roomy][1], 12 / 5 * 12.706 / 5, places=3)
        self.assertTrue(math.isnan(found["lbo_time"][unfit][0]))

    def test_search_finds_the_least_heap(self):
        def needing(megabytes):
            return lambda case: {"outcome": "ok" if case.heap_mb >= megabytes else "failed", "message": "why"}

        for least in (2, 3, 16, 17, 77):
            self.assertEqual(sweep.minimum_heap(case_of("a"), needing(least)), least)
        self.assertTrue(700 <= sweep.minimum_heap(case_of("a"), needing(700)) <= 714)
        with self.assertRaisesRegex(Failure, "no heap will do for a: why"):
            sweep.minimum_heap(case_of("a"), needing(math.inf))

    def test_each_round_has_every_case_in_a_new_order(self):
        cases = [case_of(name) for name in "abcdef"]
        order = rounds(cases, 2)
        self.assertCountEqual(order[:6], cases)
        self.assertCountEqual(order[6:], cases)
        self.assertNotEqual(order[:6], order[6:])

    def test_text_is_never_a_formula(self):
        summary.write_csv(Path("a.csv"), ["x"], [{"x": x} for x in ("=1+1", "\t@a", "-cp", 'é, "b"', -1.5)])
        self.assertEqual([row["x"] for row in self.rows("a.csv")], ["'=1+1", "'\t@a", "'-cp", 'é, "b"', "-1.5"])

    def test_journal_refuses_a_folder_that_is_not_its_own(self):
        Path("summary.csv").write_text("mine")
        with self.assertRaisesRegex(Failure, "has other files"):
            Journal(Path("."), {})
        self.assertEqual(os.listdir(), ["summary.csv"])

        journal = Journal(Path("out"), {"--timeout": 1})
        journal.add({"round": 1})
        with self.assertRaisesRegex(Failure, "another kelpie-bench"):
            Journal(Path("out"), {"--timeout": 1})
        shutil.copytree("out", "copy")
        with self.assertRaisesRegex(Failure, "a change of --timeout"):
            Journal(Path("copy"), {"--timeout": 2})
        Path("copy/kelpie-bench.jsonl").write_text("{}\nnonsense\n{}\n")
        with self.assertRaisesRegex(Failure, "is damaged"):
            Journal(Path("copy"), {})


class Command(InFolder):
    def bench(self, *words, status=0):
        outcome = subprocess.run([COMMAND, "--out=out", *words], capture_output=True, text=True, check=False)
        self.assertEqual(outcome.returncode, status, outcome.stderr)
        return outcome.stdout + outcome.stderr

    def await_that(self, condition):
        deadline = time.monotonic() + 50
        while not condition():
            self.assertLess(time.monotonic(), deadline)
            time.sleep(0.02)

    def test_package_names_it(self):
        self.assertIn("python3-scipy", subprocess.check_output(["dpkg-deb", "-f", PACKAGE, "Recommends"], text=True))
        self.assertIn(rb"kelpie\-bench", subprocess.check_output(["zcat", USR / "share/man/man1/kelpie-bench.1.gz"]))

    def test_compiles_a_source_file_once_with_its_module_options(self):
        source = """class Inner { public static void main(String[] arguments) {
            if (jdk.internal.misc.VM.initLevel() == 0 || !Inner.class.getResource("Inner.class").getPath()
                    .matches(".*/tmp[^/]*/Inner.class")) throw new Error("not compiled by kelpie-bench"); } }"""
        for name, options in (("Inner.java", []), ("inner", ["--source", "17"])):
            Path(name).write_text(source)
            self.bench(*SMALL, "--plan=semispace", "--hotspot=Serial", "--", *options, "--add-modules", "java.sql",
                       "--add-exports", "java.base/jdk.internal.misc=ALL-UNNAMED", name)
            self.assertEqual([(row["program"], row["outcome"]) for row in self.rows("out/summary.csv")],
                             2 * [(name, "ok")])
            shutil.rmtree("out")

    def test_compares_a_users_plan_with_hotspot_on_a_source_file(self):
        shutil.copy(SOURCE, "=Süb ject.java")
        shutil.copy(LIBRARY, "my plan.so")
        Path("input.txt").write_text("found by a relative path")
        Path("csv.py").write_text("raise SystemExit('not a module of ours')")
        said = self.bench("--plan-library=my plan.so", "--hotspot=Serial -Dx=$^$", "--multiples=0.5,3", "--runs=2",
                          "--", "=Süb ject.java", "keep", r"$\nonsense{$")
        self.assertRegex(said, r"\[sweep 1/8, about \d:\d\d:\d\d left\]")
        minima = {row["collector"]: int(row["heap_mb"]) for row in self.rows("out/minimum-heaps.csv")}
        self.assertEqual(list(minima), ["marksweep", "Serial -Dx=$^$"])
        self.assertTrue(all(6 < least < 16 for least in minima.values()), minima)

        least = min(minima.values())
        rows = self.rows("out/summary.csv")
        self.assertEqual([(int(row["heap_mb"]), row["outcome"]) for row in rows],
                         2 * [(math.ceil(least / 2), "does not fit")] + 2 * [(3 * least, "ok")])
        for row in rows[2:]:
            self.assertEqual(row["program"], r"'=Süb ject.java' keep '$\nonsense{$'")
            first, second = (run for run in self.rows("out/runs.csv")
                             if (run["collector"], run["multiple"]) == (row["collector"], "3"))
            times = float(first["time_s"]), float(second["time_s"])
            self.assertAlmostEqual(float(row["time_s_high"]), sum(times) / 2 + 12.706 * abs(times[0] - times[1]) / 2, 3)
            self.assertAlmostEqual(float(row["lbo_time"]),
                                   float(row["time_s"]) / (float(row["time_s"]) - float(row["stopped_s"])), 3)
            self.assertGreaterEqual(float(row["lbo_cpu"]), 1)
        for name in ("time_s", "cpu_s", "lbo_time", "lbo_cpu", "pause_max_us"):
            self.assertEqual(Path(f"out/{name}.png").read_bytes()[:4], b"\x89PNG")

    def test_compares_windows(self):
        self.assertIn("the window that it marks",
                      self.bench("--plan=semispace", "--hotspot=Serial", *SMALL, "--", "-jar", JAR, "window"))
        runs = [json.loads(line) for line in Path("out/kelpie-bench.jsonl").read_text().splitlines()[-2:]]
        self.assertCountEqual([run["collector"] for run in runs], ["semispace", "Serial"])
        for run in runs:
            self.assertEqual((run["window"], run["collections"]), (1, 1))
            self.assertTrue(0.1 <= run["time_s"] <= run["took_s"] - 0.3, run)
            self.assertTrue(0 < run["stopped_s"] < run["time_s"], run)
            self.assertTrue(run["collector_cpu_s"] > 0 and run["cpu_s"] > 0, run)

    def test_resumes_however_it_was_stopped(self):
        shutil.copytree(TEMPORARY / "classes", "classes")
        words = ["--plan=semispace", *SMALL, "--runs=8", "--", "-cp", "classes", "Subject", "nothing"]
        journal = Path("out/kelpie-bench.jsonl")
        for stop, lines, status in ((signal.SIGINT, 2, 130), (signal.SIGTERM, 4, 130), (signal.SIGKILL, 6, -9)):
            with subprocess.Popen([COMMAND, "--out=out", *words], stderr=subprocess.DEVNULL,
                                  preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as bench:
                self.await_that(lambda: journal.exists() and journal.read_text().count("\n") >= lines)
                bench.send_signal(stop)
            self.assertEqual(bench.returncode, status)
        whole = journal.read_text().rpartition("\n")[0] + "\n"
        journal.write_text(whole + '{"time_s": 0.1')
        self.assertEqual(self.bench(*words).count("[sweep"), 11 - whole.count("\n"))
        self.assertTrue(journal.read_text().startswith(whole))
        self.assertEqual([row["round"] for row in self.rows("out/runs.csv")], list("12345678"))

        finished = journal.read_text()
        with open("classes/Subject.class", "ab") as file:
            file.write(b"edited")
        self.assertIn("change of program and the program's code and --multiples",
                      self.bench("--multiples=2", *words, "more", status=1))
        self.assertEqual(journal.read_text(), finished)

    def test_leaves_no_process_behind_when_killed(self):
        pids = Path("pids")
        with subprocess.Popen([COMMAND, "--hotspot=Serial", "--", "-jar", JAR, "spawn"]) as bench:
            self.await_that(lambda: pids.exists() and pids.read_text().endswith("\n"))
            self.assertTrue(all(map(is_running, pids.read_text().split())))
            bench.kill()
        self.await_that(lambda: not any(map(is_running, pids.read_text().split())))

    def test_says_what_is_wrong_with_a_program(self):
        # All in one folder, as a trial that fails leaves no results in it.
        for option, how, message in (("--runs=1", "throw", "IllegalStateException: on purpose"),
                                     ("--runs=1", "hoard", "ran out of memory under every collector"),
                                     ("--timeout=0.2", "hang", "did not end within 0.2 seconds"),
                                     ("--runs=1", "vary", "give --ignore-output")):
            self.assertIn(message, self.bench("--plan=immix", *SMALL, option, "--", "-jar", JAR, how, status=1))
        self.bench("--plan=immix", *SMALL, "--ignore-output", "--", "-jar", JAR, "vary")

    def test_gives_no_figures_for_a_run_that_printed_something_else(self):
        self.bench("--plan=immix", *SMALL, "--multiples=2", "--", "-jar", JAR, "mind the heap", status=1)
        self.assertEqual([(row["outcome"], bool(row["time_s"])) for row in self.rows("out/summary.csv")],
                         [("different output", False), ("ok", True)])


if __name__ == "__main__":
    unittest.main()
