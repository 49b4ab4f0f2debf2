"""Watches a JVM from outside: its threads' processor time and counters, within the window that a program marks."""

import os
import re
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

from .counters import EVENTS, Counters

# By their names. HotSpot's VM thread does all of Serial's work, and part of every pause.
ROLES = {"collector": rb"gc\s|GC Thread|G1 |Z(Worker|Driver|Director|Unmap|Uncommit|Stat)|Shenandoah |VM Thread",
         "compiler": rb"optimiser|C[12] Compiler"}


class Window:
    """At each end, kelpie.VM writes to one pipe and waits on another, while we read the clocks.

    The answer is the compiler's CPU time in milliseconds.
    """

    def __init__(self, folder: Path) -> None:
        """Just before the JVM is started."""
        for name in ("calls", "answers"):
            os.mkfifo(folder / name)
        self.calls, self._answers = (os.open(folder / name, os.O_RDWR | os.O_NONBLOCK) for name in ("calls", "answers"))
        self._all = Counters()
        self._threads: dict[Path, tuple[str, Counters]] = {}  # Those that have a role.
        self._seconds: dict[Path, float] = {}  # Of their CPU, kept so that those that have ended still count.
        self._begin: dict[str, float] = {}
        self._end: dict[str, float] = {}

    def close(self) -> None:
        os.close(self.calls)
        os.close(self._answers)
        for counters in (self._all, *(counters for _, counters in self._threads.values())):
            counters.close()

    def watch(self, pid: int) -> None:
        """Samples the threads, and answers a call if there is one."""
        for thread in Path(f"/proc/{pid}/task").iterdir():
            with suppress(OSError):
                if thread not in self._threads:
                    name = (thread / "comm").read_bytes()
                    self._threads |= {thread: (role, Counters(int(thread.name)))
                                      for role, names in ROLES.items() if re.match(names, name)}
                if thread in self._threads:
                    self._seconds[thread] = int((thread / "schedstat").read_text().split()[0]) / 1e9
        with suppress(BlockingIOError):
            call = os.read(self.calls, 1)
            cpu_clock = ~pid << 3 | 2  # What clock_getcpuclockid gives.
            now = self._read(time.monotonic(), time.clock_gettime(cpu_clock))
            if call == b"b":
                self._begin, self._end = now, {}
            elif self._begin and not self._end:
                self._end = now
            os.write(self._answers, round(1000 * now.get("compiler_cpu_s", 0)).to_bytes(8, "big"))

    def _read(self, wall: float, cpu: float) -> dict[str, float]:
        sums: Counter[str] = Counter()
        for thread, (role, counters) in self._threads.items():
            own = counters.read() | {"cpu_s": self._seconds.get(thread, 0)}
            sums.update({f"{role}_{name}": value for name, value in own.items()})
        return {"time_s": wall, "cpu_s": cpu, **self._all.read(), **sums}

    def costs(self, start: float, whole: dict[str, float]) -> dict[str, float]:
        """Without a call to mark it, each end is that of the process. The mutators' part is all that has no role."""
        self._end = self._end or self._read(start + whole["time_s"], whole["cpu_s"])
        begin = self._begin or {"time_s": start}
        costs = {key: max(0, end - begin.get(key, 0)) for key, end in self._end.items()}
        for name in {"cpu_s", *EVENTS} & costs.keys():
            others = sum(costs.setdefault(f"{role}_{name}", 0) for role in ROLES)
            costs[f"mutator_{name}"] = max(0, costs[name] - others)
        return costs | {"window": int(bool(self._begin))}

    def contains(self, moment: float) -> bool:
        return self._begin.get("time_s", 0) <= moment <= self._end["time_s"]
