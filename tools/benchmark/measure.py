"""Runs one program once, and measures it."""

import json
import os
import re
import resource
import select
import shlex
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from . import holds, latency
from .errors import DoesNotFit, Failure, TimedOut
from .program import Program
from .subjects import Collector
from .window import Window

Metrics = dict[str, float]
MB = 1 << 20
HANG_SECONDS = 300
TOO_SMALL = "[Rr]aise -Xmx|Too small .* heap|heap size .* is too low|GC triggered before VM init"
HOTSPOT_PHASE = r"^\[(\d+)ns\] GC\(\d+\) ((?:[yYO]: )?(?:Pause|Concurrent)(?: [A-Za-z-]+)+).* ([\d.]+)ms$"


@dataclass(frozen=True)
class Case:
    program: str
    collector: Collector
    heap_mb: int = 0  # Zero leaves the default.
    pretouch: bool = True
    timeline: bool = False  # Trace Kelpie's pauses, for utilisation.
    label: str = ""  # For the heap.
    patience: float = HANG_SECONDS
    busy_processes: int = 0  # That run beside it.
    seeded: bool = False  # Each round has its own --seed, so times are virtual.
    code: Program = Program("", (), ())
    rounds: int = 0  # The most that the harness runs. Zero runs the program by itself.

    def command(self, *more: str) -> list[str]:
        heap = self.collector.heap_options(self.heap_mb, self.pretouch) if self.heap_mb else []
        return [*self.collector.command, *heap, *more, *self.code.command(self.rounds)]


def _multi_mapped_bytes(pid: int) -> int:
    """Resident memory, if the heap is a file mapped several times, which the kernel would count for each."""
    try:
        files = [fd for fd in Path(f"/proc/{pid}/fd").iterdir() if "memfd:" in os.readlink(fd)]
        if not files:
            return 0
        private = re.findall(r"^Rss(?:Anon|File):\s+(\d+)", Path(f"/proc/{pid}/status").read_text(), re.MULTILINE)
        return 1024 * sum(map(int, private)) + sum(512 * fd.stat().st_blocks for fd in files)
    except OSError:
        return 0


@contextmanager
def _process_group() -> Iterator[int]:
    """Whatever joins it is killed when its leader's input closes: at the end, or when we die, even by SIGKILL."""
    with subprocess.Popen(["/bin/sh", "-c", "read _; kill -KILL 0"], stdin=subprocess.PIPE, process_group=0) as leader:
        yield leader.pid


def _shortened(errors: str) -> str:
    return errors if len(errors) <= 8000 else f"{errors[:4000]}\n[...]\n{errors[-4000:]}"


def _execute(command: list[str], case: Case, folder: Path, group: int, window: Window) -> Metrics:
    with open(folder / "out", "wb") as out, open(folder / "err", "wb") as err:
        start = time.monotonic()
        child = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=out, stderr=err,
                                 cwd=case.code.folder or folder, process_group=group)
    ended = os.pidfd_open(child.pid)
    peak = sampled_kb = 0
    while ended not in select.select([ended, window.calls], [], [], 0.1)[0]:
        window.watch(child.pid)
        peak = max(peak, _multi_mapped_bytes(child.pid))
        status_text = Path(f"/proc/{child.pid}/status").read_text()
        sampled_kb = max([sampled_kb, *map(int, re.findall(r"^VmHWM:\s+(\d+)", status_text, re.MULTILINE))])
        if time.monotonic() - start > case.patience:
            child.kill()
    _, status, usage = os.wait4(child.pid, 0)
    seconds = time.monotonic() - start
    os.close(ended)
    child.returncode = os.waitstatus_to_exitcode(status)
    errors = (folder / "err").read_text(errors="replace")

    def describe(what: str) -> str:
        return f"{shlex.join(case.command())}\n{what}\n{_shortened(errors)}".strip()

    if seconds > case.patience:
        raise TimedOut(describe(f"did not end within {case.patience:g} seconds"))
    if "java.lang.OutOfMemoryError" in errors or (child.returncode != 0 and re.search(TOO_SMALL, errors)):
        raise DoesNotFit(describe("ran out of memory"))
    if child.returncode != 0:
        raise Failure(describe(f"ended with status {child.returncode}"))
    if case.rounds and "kelpie.Harness: compilation" not in errors:
        raise Failure(describe("ended the JVM, so it cannot be repeated: "
                               "only System.exit() on the class path is caught"))
    # A child inherits our own peak, so a figure that is no higher says nothing about it.
    exact = usage.ru_maxrss > resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak = peak or 1024 * (usage.ru_maxrss if exact else sampled_kb)
    times = {"time_s": seconds, "cpu_s": usage.ru_utime + usage.ru_stime, "user_s": usage.ru_utime}
    return times | window.costs(start, times) | ({"memory_mb": peak / MB} if peak else {})


def _kelpie_statistics(stats: dict[str, Any]) -> Metrics:
    """Those of the window, if the program marked one."""
    window: Metrics = {}
    transactions: Metrics = {"rtm": int(stats["htm"] == "rtm")}
    if "measured" in stats:
        stats = stats["measured"]
        window = {"window": 1, "time_s": stats["elapsed_ms"] / 1000, "cpu_s": stats["cpu_ms"]["total"] / 1000}
    for side, counts in stats["transactions"].items():
        aborts = sum(counts["aborts"].values())
        transactions |= {f"{side}_commits": counts["commits"], f"{side}_aborts": aborts}
        transactions |= {f"{side}_{cause}_aborts": count for cause, count in counts["aborts"].items()}
        if counts["commits"] + aborts:
            transactions[f"{side}_commit_%"] = 100 * counts["commits"] / (counts["commits"] + aborts)
    pauses, cpu = stats["pauses"], stats["cpu_ms"]
    return {**stats["counters"], **transactions, **window, "pauses": pauses["count"], "batches": stats["batches"],
            **{f"pause_{name}": pauses[name] for name in ("p50_us", "p99_us", "max_us")},
            "held_ms": pauses["total_us"] / 1000, "stall_p99_us": stats["stalls"]["p99_us"],
            "stalls": stats["allocation_stalls"], "collections": stats["collections"], "fallbacks": stats["fallbacks"],
            "stopped_s": stats["stopped_ms"] / 1000, "mutator_cpu_s": cpu["mutators"] / 1000,
            "collector_cpu_s": cpu["collector"] / 1000, "compiler_cpu_s": cpu["compiler"] / 1000,
            "allocated_mb": stats["bytes_allocated"] / MB, "copied_mb": stats["bytes_copied"] / MB,
            "live_mb": stats["heap"]["live_bytes"] / MB, "utilisation_%": 100 * stats["utilisation"],
            **{f"mmu_{span}_%": 100 * share for span, share in stats["minimum_utilisation"].items()},
            **{f"phase_ms: {name}": phase["total_ms"] for name, phase in stats["phases"].items() if phase["count"]}}


def _hotspot_statistics(log: str, window: Window, seconds: float) -> Metrics:
    held = [hold for hold in holds.from_hotspot_log(log) if window.contains(hold.start / 1e6)]
    pauses = [hold for hold in held if not hold.is_stall]
    phases: Metrics = {}
    for nanos, name, ms in re.findall(HOTSPOT_PHASE, log, re.MULTILINE):
        if window.contains(int(nanos) / 1e9):
            phases[f"phase_ms: {name}"] = phases.get(f"phase_ms: {name}", 0) + float(ms)
    return holds.summarise(held) | phases | {
        "stopped_s": sum(pause.length for pause in pauses) / 1e6, "collections": len({pause.cycle for pause in pauses}),
        "utilisation_%": 100 * (1 - holds.most_held(held, 1e6 * seconds) / (1e6 * seconds))}


def _options(case: Case, folder: Path, seed: int) -> list[str]:
    if not case.collector.is_kelpie:
        # By default its own messages would be mixed with the program's output.
        return ["-XX:+DisplayVMOutputToStderr", "-Xlog:disable", f"-Dkelpie.window={folder}",
                f'-Xlog:gc,gc+phases:file="{folder}/gc.log":timenanos:filecount=0']
    return [f"--seed={seed}" if case.seeded else f"-Dkelpie.window={folder}", f"--stats={folder}/stats.json",
            *([f"--trace={folder}/trace.json"] if case.timeline else [])]


def measure(case: Case, seed: int = 1) -> tuple[Metrics, list[str]]:
    """Also returns the program's output in each round."""
    with tempfile.TemporaryDirectory() as name, _process_group() as group:
        folder = Path(name)
        for _ in range(case.busy_processes):
            subprocess.Popen(["/bin/sh", "-c", "while :; do :; done"], process_group=group)
        with closing(Window(folder)) as window:
            metrics = _execute(case.command(*_options(case, folder, seed)), case, folder, group, window)
        errors = (folder / "err").read_text(errors="replace")
        for key, value in re.findall(r"\b(ms|p50_us|p99_us|p999_us)=(\d+)", errors):
            metrics["work_s" if key == "ms" else f"request_{key}"] = int(value) / (1000 if key == "ms" else 1)
        if not case.collector.is_kelpie:
            metrics |= _hotspot_statistics((folder / "gc.log").read_text(errors="replace"), window, metrics["time_s"])
        else:
            metrics |= _kelpie_statistics(json.loads((folder / "stats.json").read_text()))
        if case.timeline and case.collector.is_kelpie:
            metrics |= holds.summarise(holds.from_trace(folder / "trace.json"))
        output = (folder / "out").read_bytes()
        ends = [0, len(output)]
        if case.rounds:
            rounds = re.findall(r"^kelpie.Harness: round \d+ took (\d+) us.* byte (\d+)$", errors, re.MULTILINE)
            ends = [0, *(int(end) for _, end in rounds)]
            metrics |= latency.summarise((folder / "requests").read_bytes()) | {
                "rounds": len(rounds), "first_round_s": int(rounds[0][0]) / 1e6,
                "settled": int("kelpie.Harness: compilation has settled" in errors)}
        return metrics, [output[begin:end].decode(errors="replace") for begin, end in zip(ends, ends[1:])]
