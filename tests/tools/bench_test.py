#!/usr/bin/python3 -B
"""kelpie-bench on one program."""

import json
import math
import shutil
import signal
import subprocess
import time
import unittest
from pathlib import Path

from unpacked import COMMAND, JDK, RUNFILES, TEMPORARY, USR, InFolder

from benchmark import counters

PACKAGE, SOURCE, LIBRARY = ((RUNFILES / name).resolve() for name in (
    "kelpie.deb", "tests/tools/Subject.java", "examples/marksweep/libmarksweep.so"))
JAR = TEMPORARY / "subject.jar"
SMALL = ["--min-heap=16m", "--multiples=1", "--runs=1"]


def setUpModule():
    shutil.copy(USR / "share/java/kelpie.jar", TEMPORARY)
    subprocess.run([f"{JDK}/bin/javac", "-cp", "kelpie.jar", "-d", "classes", SOURCE], cwd=TEMPORARY, check=True)
    subprocess.run([f"{JDK}/bin/jar", "cfe", JAR, "Subject", "-C", "classes", "."], cwd=TEMPORARY, check=True)


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


class Command(InFolder):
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
            self.assertGreaterEqual(float(row["time_s_low"]), 0)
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
            self.assertTrue(any(name.startswith("phase_ms: ") for name in run), run)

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
        kept, = Path("out/failures").iterdir()
        self.assertRegex(kept.read_text(), r"(?s)--plan=immix -Xmx16m .*From line 1:\n-true\n\+false\n$")

    def test_repeats_any_main(self):
        for how, words in (("exit", ["-jar", JAR]), ("leave a thread", ["-cp", JAR, "Subject"]), ("close", [SOURCE])):
            self.assertIn("the last of its rounds", self.bench(
                "--plan=semispace", "--hotspot=Serial", *SMALL, "--warm=3", "--", *words, how))
            for run in self.rows("out/runs.csv"):
                self.assertEqual((run["outcome"], run["rounds_differ"]), ("ok", "0"), how)
                self.assertIn(run["rounds"], "23")
            self.assertEqual([file.read_text() for file in Path("out/outputs").iterdir()], ["done\n"])
            shutil.rmtree("out")
        for how, message in (("throw", "IllegalStateException: on purpose"), ("give up", "ended with status 3"),
                             ("halt", "cannot be repeated")):
            self.assertIn(message, self.bench("--hotspot=Serial", *SMALL, "--warm", "--", "-jar", JAR, how, status=1))

    def test_says_when_compilation_did_not_settle_or_rounds_differ(self):
        said = self.bench("--plan=semispace", *SMALL, "--warm=2", "--", "-jar", JAR, "count")
        self.assertIn("changes from round to round", said)
        shutil.rmtree("out")
        self.assertIn("did not settle in 1 of 1 runs",
                      self.bench("--plan=semispace", *SMALL, "--warm=1", "--", "-jar", JAR, "nothing"))

    def test_counts_a_compilation_that_outlasts_the_round(self):
        self.assertIn("did not settle in 1 of 1 runs",
                      self.bench("--hotspot=Serial", *SMALL, "--warm=3", "--", "-jar", JAR, "seem to compile"))

    def test_gives_latency_and_counters_on_both_jvms(self):
        said = self.bench("--plan=semispace", "--hotspot=Serial", *SMALL, "--warm=2", "--", "-jar", JAR, "serve")
        self.assertEqual(said.count("no hardware counters"), 1 if counters.why_none() else 0)
        for run in self.rows("out/runs.csv"):
            self.assertEqual(run["requests"], "200")
            self.assertGreaterEqual(float(run["simple_max_us"]), 30_000)
            self.assertGreaterEqual(float(run["fully_metered_p90_us"]), max(5000, float(run["simple_p90_us"])))
            for event in counters.EVENTS.keys() & run.keys():
                parts = [float(run[f"{role}_{event}"]) for role in ("mutator", "collector", "compiler")]
                self.assertAlmostEqual(sum(parts), float(run[event]), delta=0.2 * float(run[event]) + 10)


if __name__ == "__main__":
    unittest.main()
