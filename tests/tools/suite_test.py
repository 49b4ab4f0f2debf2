#!/usr/bin/python3 -B
"""kelpie-bench on suites, and the page that it writes."""

import json
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

from unpacked import RUNFILES, USR, InFolder

from benchmark import suite
from benchmark.measure import Case, measure
from benchmark.subjects import hotspot, kelpie


class Suites(InFolder):
    def test_every_real_program_repeats_and_agrees_with_hotspot(self):
        programs = suite.load(["real"], [], "small", Path(tempfile.mkdtemp()))
        self.assertGreaterEqual(len(programs), 12)
        serving = 0
        for code in programs:
            with self.subTest(code.name):
                _, expected = measure(Case(code.name, hotspot("Serial").varied("", "-XX:TieredStopAtLevel=1"),
                                           code=code, rounds=1))
                figures, outputs = measure(Case(code.name, kelpie("htm"), 64, code=code, rounds=2))
                self.assertEqual(outputs, 2 * expected)
                serving += "metered_p99_us" in figures
        self.assertGreaterEqual(serving, 3)

    def test_the_package_recommends_every_library(self):
        recommended = subprocess.check_output(["dpkg-deb", "-f", RUNFILES / "kelpie.deb", "Recommends"], text=True)
        for entry in suite.read("real"):
            for package in entry.jars().values():
                self.assertIn(package, recommended)

    def test_a_new_plan_reaches_a_page_with_one_command(self):
        subprocess.run([USR / "bin/kelpie-plan", "new", "mine"], check=True)
        Path("own").mkdir()
        shutil.copy(RUNFILES / "tests/tools/Subject.java", "own")
        Path("own/input.txt").write_text("beside the suite")
        Path("own/suite.toml").write_text('''["<b>&_"]\nrun = "Subject.java keep"\n[broken]\nrun = "Missing"\n''')
        words = ["--suite=micro", "--suite=own/suite.toml", "--only=trees,<b>&_,broken", "--quick", "--warm=2",
                 "--plan-library=mine.cc", "--hotspot=Serial", "--multiples=4"]
        said = self.bench(*words, status=1)
        self.assertLess(said.index("This will take about"), said.index("[search]"))
        self.assertIn("ClassNotFoundException: Missing", Path("out/failures/3-broken-Serial.txt").read_text())

        page = Path("out/index.html").read_text()
        for text in ("Time against Serial: the geometric mean of 2 programs", "&lt;b&gt;&amp;_", "model name",
                     "--plan-library=mine.cc", "failures/3-broken-Serial.txt", "data:image/svg+xml"):
            self.assertIn(text, page)
        self.assertNotIn("<b>", page)
        self.assertIn(r"\textless{}b\textgreater{}\&\_ &", Path("out/tables.tex").read_text())
        for kind, start in (("pdf", b"%PDF"), ("png", b"\x89PNG"), ("svg", b"<?xm")):
            self.assertEqual(Path(f"out/mean_time_s.{kind}").read_bytes()[:4], start)
        each = [float(row["time_s_ratio"]) for row in self.rows("out/summary.csv") if row["collector"] == "mine"]
        mean, = (row for row in self.rows("out/means.csv") if (row["metric"], row["collector"]) == ("time_s", "mine"))
        self.assertAlmostEqual(float(mean["ratio"]), (each[0] * each[1]) ** 0.5, places=4)

    def test_a_first_answer_has_g1s_heaps_and_ratios_to_htm(self):
        self.bench("--suite=micro", "--only=trees", "--quick", "--runs=1", "--multiples=4")
        self.assertEqual([row["collector"] for row in self.rows("out/minimum-heaps.csv")], ["G1"])
        self.assertEqual({row["baseline"] for row in self.rows("out/means.csv")}, {"htm"})

    def test_a_minimum_heap_is_kept_for_the_next_time(self):
        words = ["--suite=micro", "--only=trees", "--quick", "--describe", "--plan=region"]
        self.assertGreater(self.bench(*words).count("[search]"), 2)
        shutil.move("out", "first")
        self.assertEqual(self.bench(*words).count("[search]"), 1)
        first, second = (self.rows(f"{folder}/programs.csv")[0] for folder in ("first", "out"))
        self.assertEqual(first["minimum_heap_mb"], second["minimum_heap_mb"])
        self.assertGreater(float(first["million_stores_per_s"]), 0)
        self.assertTrue(0 < float(first["survival_%"]) < 100)

    def test_results_of_version_1_open_whole(self):
        Path("old").mkdir()
        stored = shutil.copy(RUNFILES / "tests/tools/results_version_1.jsonl", "old/kelpie-bench.jsonl")
        before = Path(stored).read_text()
        self.bench("--report=old", "--baseline=Serial")
        self.assertEqual(Path(stored).read_text(), before)
        runs = [run for run in map(json.loads, before.splitlines()) if run.get("stage") == "sweep"]
        self.assertCountEqual([float(row["time_s"]) for row in self.rows("old/runs.csv")],
                              [round(run["time_s"], 6) for run in runs])
        self.assertEqual([(row["collector"], row["heap_mb"]) for row in self.rows("old/minimum-heaps.csv")],
                         [("semispace", "2"), ("Serial", "2")])
        self.assertIn("Time against Serial", Path("old/index.html").read_text())


if __name__ == "__main__":
    unittest.main()
