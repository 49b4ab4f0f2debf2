"""Runs one program once, and measures it."""

import json
import os
import re
import resource
import select
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from . import holds
from .subjects import Collector, arguments_of

Metrics = dict[str, float]
MB = 1 << 20
HANG_SECONDS = 300


class Failure(Exception):
    """The run did not succeed."""


class DoesNotFit(Failure):
    """It ran out of memory, or thrashed."""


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


def _execute(command: list[str], folder: Path, patience: float) -> Metrics:
    with open(folder / "out", "wb") as out, open(folder / "err", "wb") as err:
        start = time.perf_counter()
        child = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=out, stderr=err, cwd=folder)
    ended = os.pidfd_open(child.pid)
    peak = sampled_kb = 0
    while not select.select([ended], [], [], 0.1)[0]:
        peak = max(peak, _multi_mapped_bytes(child.pid))
        status_text = Path(f"/proc/{child.pid}/status").read_text()
        sampled_kb = max([sampled_kb, *map(int, re.findall(r"^VmHWM:\s+(\d+)", status_text, re.MULTILINE))])
        if time.perf_counter() - start > patience:
            child.kill()
    _, status, usage = os.wait4(child.pid, 0)
    seconds = time.perf_counter() - start
    os.close(ended)
    child.returncode = os.waitstatus_to_exitcode(status)
    errors = (folder / "err").read_text(errors="replace")
    if seconds > patience or re.search("OutOfMemoryError|[Rr]aise -Xmx|oo small", errors):
        raise DoesNotFit()
    if child.returncode != 0:
        raise Failure(f"{shlex.join(command)}\nended with status {child.returncode}\n{errors}")
    # A child inherits our own peak, so a figure that is no higher says nothing about it.
    exact = usage.ru_maxrss > resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak = peak or 1024 * (usage.ru_maxrss if exact else sampled_kb)
    times = {"time_s": seconds, "cpu_s": usage.ru_utime + usage.ru_stime, "user_s": usage.ru_utime}
    return times | ({"memory_mb": peak / MB} if peak else {})


def _kelpie_statistics(stats: dict[str, Any]) -> Metrics:
    transactions: Metrics = {}
    for side, counts in stats["transactions"].items():
        aborts = sum(counts["aborts"].values())
        transactions |= {f"{side}_commits": counts["commits"], f"{side}_aborts": aborts}
        transactions |= {f"{side}_{cause}_aborts": count for cause, count in counts["aborts"].items()}
        if counts["commits"] + aborts:
            transactions[f"{side}_commit_%"] = 100 * counts["commits"] / (counts["commits"] + aborts)
    return {"pauses": stats["pauses"]["count"], "batches": stats["batches"],
            "pause_p99_us": stats["pauses"]["p99_us"], "pause_max_us": stats["pauses"]["max_us"],
            "held_ms": stats["pauses"]["total_us"] / 1000, "stall_p99_us": stats["stalls"]["p99_us"],
            "stalls": stats["allocation_stalls"], "collections": stats["collections"], "fallbacks": stats["fallbacks"],
            **transactions, **stats["counters"]}


@contextmanager
def _busy(count: int) -> Iterator[None]:
    """Keeps that many processes computing meanwhile. Each ends by itself if we are gone."""
    loop = "import os\nparent = os.getppid()\nwhile os.getppid() == parent: sum(range(10**6))"
    processes = [subprocess.Popen([sys.executable, "-c", loop]) for _ in range(count)]
    try:
        yield
    finally:
        for process in processes:
            process.kill()
            process.wait()


def measure(case: Case, seed: int = 1) -> tuple[Metrics, str]:
    """Also returns the program's output."""
    collector = case.collector
    options = ["--stats=stats.json"] if collector.is_kelpie else ["-Xlog:gc,gc+phases:file=gc.log:uptimenanos"]
    if case.heap_mb:
        options += collector.heap_options(case.heap_mb, case.pretouch)
    if case.seeded:
        options.append(f"--seed={seed}")
    if case.timeline and collector.is_kelpie:
        options.append("--trace=trace.json")
    with tempfile.TemporaryDirectory() as name, _busy(case.busy_processes):
        folder = Path(name)
        metrics = _execute([*collector.command, *options, *arguments_of(case.program)], folder, case.patience)
        errors = (folder / "err").read_text(errors="replace")
        for key, value in re.findall(r"\b(ms|p50_us|p99_us|p999_us)=(\d+)", errors):
            metrics["work_s" if key == "ms" else f"request_{key}"] = int(value) / (1000 if key == "ms" else 1)
        if live := re.findall(r"ends after .* ([\d.]+) MB of", errors):
            metrics["live_mb"] = max(map(float, live))
        if collector.is_kelpie:
            metrics |= _kelpie_statistics(json.loads((folder / "stats.json").read_text()))
        else:
            metrics |= holds.summarise(holds.from_hotspot_log((folder / "gc.log").read_text()))
        if case.timeline and collector.is_kelpie:
            metrics |= holds.summarise(holds.from_trace(folder / "trace.json"))
        return metrics, (folder / "out").read_text(errors="replace")
