"""The steps of a comparison: trials, the search for minimum heaps, and the sweep."""

import argparse
import math
import os
import re
import shlex
import subprocess
import sys
from collections import Counter
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

from . import counters, machine, minima, program, suite, traits
from .errors import Failure
from .journal import Journal
from .measure import Case
from .report import Report
from .subjects import BIN, ROOT, Collector, hotspot, kelpie
from .sweep import OK, Sweep, at_multiples


def _library(file: str, scratch: Path) -> str:
    """Builds it, if it is a source file."""
    path = Path(file).absolute()
    if path.suffix not in (".cc", ".cpp"):
        return str(path)
    if not (ROOT / "kelpie-plan").exists():
        raise Failure(f"only the package can build {file}; in a checkout, use tools/new-plan, or give a library")
    print(f"Building {file}", file=sys.stderr)
    if subprocess.call([ROOT / "kelpie-plan", "build", path], cwd=scratch, stdout=subprocess.DEVNULL):
        raise Failure(f"cannot build {file}")
    return str(scratch / f"lib{path.stem}.so")


def _collectors(options: argparse.Namespace, libraries: tuple[str, ...]) -> list[Collector]:
    def list_plans(collector: Collector) -> str:
        listing = subprocess.run([*collector.command, "--list-plans"], capture_output=True, check=False, text=True,
                                 errors="replace")
        if listing.returncode:
            raise Failure(listing.stderr.strip())
        return listing.stdout

    named = [name for name, *_ in options.plan]
    loaded = re.findall(r"^(\S+) .* \(from .*\)$", list_plans(kelpie("nogc", libraries=libraries)), re.M)
    chosen = [kelpie(*words, libraries=libraries)
              for words in [[name] for name in loaded if name not in named] + options.plan]
    for collector in chosen:
        list_plans(collector)
    for name, *flags in options.hotspot:
        plain = hotspot(name, options.jdk)
        chosen.append(plain.varied(" ".join([plain.name, *flags]), *flags))
        check = subprocess.run([*chosen[-1].command, "-version"], capture_output=True, check=False, text=True,
                               errors="replace")
        if check.returncode:
            raise Failure(f"--hotspot={name}: {(check.stdout + check.stderr).strip()}")
    return list(dict.fromkeys(chosen))


def _baseline(name: str, collectors: list[Collector]) -> Collector:
    if not name:
        return next((each for each in collectors if not each.is_kelpie), collectors[0])
    found = [each for each in collectors if name in (each.name, re.sub(r" \(JDK \d+\)", "", each.name))]
    if not found:
        raise Failure(f"--baseline: {name} is not being compared; choose from "
                      + ", ".join(each.name for each in collectors))
    return found[0]


class Comparison:
    def __init__(self, options: argparse.Namespace, scratch: Path) -> None:
        self._options = options
        self._care = minima.QUICK if options.quick else minima.USUAL
        self._programs = suite.load(options.suite, options.only, options.size, scratch) if options.suite else [
            program.load(options.program, scratch, bool(options.warm), Path.cwd())]
        self._collectors = _collectors(options, tuple(_library(file, scratch) for file in options.plan_library))
        self._baseline = _baseline(options.baseline, self._collectors)
        self._ratios_to = _baseline(options.ratios_to, self._collectors).name
        jdk = options.jdk or os.environ["KELPIE_JDK"]
        # By whether it is Kelpie.
        self._jvms = {True: program.digest([BIN / "kelpie", *map(Path, options.plan_library)]),
                      False: program.digest([Path(jdk) / "release"])}
        why = counters.why_none()
        self._journal = Journal(options.out, {
            "program": options.program or [each.name for each in self._programs],
            "the program's code": [each.digest for each in self._programs],
            "collectors": [each.name for each in self._collectors],
            "Kelpie, a plan library or the JDK": list(self._jvms.values()), "--multiples": options.multiples,
            "--min-heap": options.min_heap, "--timeout": options.timeout, "--ignore-output": options.ignore_output,
            "--warm": options.warm, "--quick": options.quick,
            "--baseline": self._baseline.name if options.suite else "",
        }, {
            "baseline": self._ratios_to, "command": shlex.join(["kelpie-bench", *sys.argv[1:]]),
            "about": {each.name: each.about for each in self._programs},
            "machine": machine.describe() | {
                "Kelpie's class library": machine.jdk_version(os.environ["KELPIE_JDK"]),
                "HotSpot": machine.jdk_version(jdk),
                "hardware counters": f"none: {why}" if why else "in summary.csv", "date": str(date.today())}})
        if why:
            print(f"There will be no hardware counters: {why}", file=sys.stderr)
        if self._journal.runs:
            print(f"Resuming, with the {len(self._journal.runs)} runs in {options.out}", file=sys.stderr)
        self._sweep = Sweep(self._journal, not options.ignore_output)

    def _cases(self, code: program.Program, collectors: list[Collector]) -> list[Case]:
        return [Case(code.name, collector, pretouch=bool(self._options.suite), patience=self._options.timeout,
                     code=code, rounds=self._options.warm) for collector in collectors]

    def _try_out(self) -> None:
        """One program runs under every collector, and twice under the first, to see if its output varies."""
        options = self._options
        collectors = [self._baseline] if options.suite else [self._collectors[0], *self._collectors]
        heap_mb = math.ceil(options.min_heap * options.multiples[-1])
        faults = [self._sweep.try_out([replace(case, heap_mb=heap_mb) for case in self._cases(code, collectors)])
                  for code in self._programs]
        if all(faults):
            self._journal.discard()
            raise Failure(faults[0])
        self._programs = [code for code, fault in zip(self._programs, faults) if not fault]

    def _searched(self) -> list[Collector]:
        options = self._options
        if options.min_heap:
            return []
        return [self._baseline] if options.suite and not options.search_all else self._collectors

    def _estimate(self) -> None:
        options = self._options
        runs = 3 if options.describe else len(self._collectors) * len(options.multiples) * options.runs
        stage = "traits" if options.describe else "sweep"
        done = Counter((run["program"], run["stage"]) for run in self._journal.runs)
        seconds = sum(max(0, runs - done[name, stage]) * trial["took_s"]
                      + (0 if done[name, "search"] else len(self._searched()) * minima.estimate(trial, self._care))
                      for name, trial in self._sweep.trials.items())
        print(f"This will take about {timedelta(seconds=math.ceil(seconds))}, for {runs * len(self._programs)} "
              "runs and any search for minimum heaps. You can interrupt it, and resume.", file=sys.stderr)

    def _minimum_heap(self, code: program.Program) -> int:
        """For a suite it is the baseline's, and for one program the least of all."""
        found = {}
        for case in self._cases(code, self._searched()):
            key = {"program": case.program, "collector": case.collector.name}
            if self._options.suite and case.collector != self._baseline:
                self._sweep.run(case, "trial", 0)
            if self._journal.find(key | {"stage": "trial", "outcome": OK}):
                jvm = self._jvms[case.collector.is_kelpie]
                found[case.collector] = minima.find(self._sweep, case, self._care, jvm)
        return int(self._options.min_heap or (found[self._baseline] if self._options.suite else min(found.values())))

    def run(self) -> bool:
        """Returns whether all went well."""
        options = self._options
        print(f"Trying {len(self._programs)} program(s), to estimate the time", file=sys.stderr)
        self._try_out()
        self._estimate()
        least = {code: self._minimum_heap(code) for code in self._programs}
        if options.describe:
            traits.write(options.out, [traits.measure(self._sweep, self._cases(code, [self._baseline])[0], heap_mb)
                                       for code, heap_mb in least.items()])
            return not self._journal.find({"stage": "trial", "outcome": Failure.outcome})
        self._sweep.repeat([case for code, heap_mb in least.items() for case in at_multiples(
            self._cases(code, self._collectors), heap_mb, options.multiples)], options.runs)
        if not options.suite:
            print(f"The minimum heap is {least[self._programs[0]]} MB.")
        return Report(options.out, self._ratios_to).write()
