"""Makes the runs of a comparison, checks their output, and keeps them in its journal."""

import difflib
import hashlib
import itertools
import math
import random
import re
import shlex
import sys
import time
from dataclasses import replace
from datetime import timedelta

from .errors import DoesNotFit, Failure
from .journal import Journal, Run
from .measure import Case, measure

OK = "ok"
MOST_LINES_OF_DIFFERENCE = 200


def rounds(cases: list[Case], repeats: int) -> list[Case]:
    """Round by round, so that a slow minute falls on every case alike; and each round in a new order."""
    shuffler = random.Random(0)
    return [case for _ in range(repeats) for case in shuffler.sample(cases, len(cases))]


def at_multiples(cases: list[Case], least_mb: int, multiples: list[float]) -> list[Case]:
    return [replace(case, heap_mb=math.ceil(round(multiple * least_mb, 6)), label=f"{multiple:g}x")
            for multiple in multiples for case in cases]


def _hash(output: str) -> str:
    return hashlib.sha256(output.encode()).hexdigest()


class Sweep:
    """To resume, it takes the same steps again, but with the runs in the journal in place of new ones."""

    def __init__(self, journal: Journal, compare_output: bool) -> None:
        self._journal = journal
        self._compare_output = compare_output
        self.trials: dict[str, Run] = {}  # The last that succeeded, by program.

    def _check_output(self, case: Case, outputs: list[str]) -> Run:
        """Against the program's first run. Later rounds count too, unless they differed in that."""
        first = self._journal.find({"program": case.program, "outcome": OK})
        run = {"outcome": OK, "output": _hash(outputs[0]), "rounds_differ": int(len(set(outputs)) > 1)}
        expected = self._journal.folder / "outputs" / f"{(first or run)['output']}.txt"
        if not first:
            expected.parent.mkdir(exist_ok=True)
            expected.write_text(outputs[0], encoding="utf-8", newline="")
            return run
        compared = outputs[:1] if first["rounds_differ"] else outputs
        wrong = [output for output in compared if _hash(output) != first["output"]]
        if not wrong or not self._compare_output:
            return run
        # Only from where they part, and not far, since matching long texts is slow.
        texts = expected.read_bytes().decode().split("\n"), wrong[0].split("\n")
        same = sum(1 for _ in itertools.takewhile(lambda pair: pair[0] == pair[1], zip(*texts)))
        before, after = (text[same:same + MOST_LINES_OF_DIFFERENCE] for text in texts)
        lines = [line[:1000] for line in difflib.unified_diff(before, after, n=0, lineterm="") if line[0] in "+-"][2:]
        return {"outcome": "different output", "message": "\n".join([
            shlex.join(case.command()),
            f"printed something other than the program's first run did, under {first['collector']}; if it is meant to "
            f"vary, give --ignore-output. From line {same + 1}:", *lines])}

    def run(self, case: Case, stage: str, number: int = 1, progress: str = "") -> Run:
        key = {"program": case.program, "stage": stage, "collector": case.collector.name, "heap_mb": case.heap_mb,
               "multiple": case.label.removesuffix("x"), "round": number}
        if run := self._journal.find(key):
            return run
        heap = f"{case.heap_mb} MB" if case.heap_mb else "its default heap"
        print(f"[{stage}{progress}] {case.program[:40]}: {case.collector.name} in {heap}: ", end="", file=sys.stderr,
              flush=True)
        start = time.monotonic()
        try:
            metrics, outputs = measure(case)
            run = metrics | self._check_output(case, outputs)
        except Failure as failure:
            run = {"outcome": failure.outcome, "message": str(failure)}
        run |= key | {"took_s": time.monotonic() - start, "command": shlex.join(case.command())}
        if run["outcome"] != OK and stage != "search":
            name = re.sub(r"[^\w.=-]+", "_", f"{case.program[:60]}-{case.collector.name[:60]}", flags=re.ASCII)
            run["kept_in"] = f"failures/{len(self._journal.runs) + 1}-{name}.txt"
            (self._journal.folder / "failures").mkdir(exist_ok=True)
            (self._journal.folder / run["kept_in"]).write_text(run["message"] + "\n", "utf-8", "replace")
        self._journal.add(run)
        unsettled = ", but did not settle" if stage == "sweep" and run.get("settled") == 0 else ""
        print(f"{run['outcome']}{unsettled}, {run['took_s']:.2f} s", file=sys.stderr)
        return run

    def try_out(self, cases: list[Case]) -> str:
        """Runs one program in ample memory, where a fault is not the heap's. Returns what is wrong, if anything."""
        for number, case in enumerate(cases):
            run = self.run(case, "trial", number)
            if run["outcome"] == OK:
                self.trials[case.program] = run
            elif run["outcome"] != DoesNotFit.outcome:
                return str(run["message"] + ("\nSee --timeout" if run["outcome"] == "timed out" else ""))
        return "" if cases[0].program in self.trials else (
            "the program ran out of memory under every collector; give a larger heap with --min-heap")

    def repeat(self, cases: list[Case], repeats: int) -> None:
        """A case is dropped after a run that does not succeed."""
        last = {case: self.trials[case.program] for case in cases}
        done = dict.fromkeys(cases, 0)
        for turn, case in enumerate(rounds(cases, repeats), 1):
            if last[case]["outcome"] == OK:
                left = sum((repeats - done[each]) * run["took_s"] for each, run in last.items() if run["outcome"] == OK)
                done[case] += 1
                progress = f" {turn}/{len(cases) * repeats}, about {timedelta(seconds=math.ceil(left))} left"
                last[case] = self.run(case, "sweep", done[case], progress)
