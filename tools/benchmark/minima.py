"""Finds the least heap in which a program runs, and remembers it for the next time."""

import hashlib
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from .errors import Failure
from .journal import Run
from .measure import MB, Case
from .sweep import OK, Sweep

# Runs the program in that many megabytes, for the first time or a later one.
Probe = Callable[[int, int], Run]


@dataclass(frozen=True)
class Care:
    precision: float  # A share of the heap; but at best a megabyte.
    runs: int  # That must all succeed.
    slowdown: float  # Past this many times its trial, a run is thrashing.


USUAL = Care(0.02, 3, 10)
QUICK = Care(0.1, 2, 3)
# A search takes about as long as this many runs that thrash until they are stopped.
THRASHES = 4


def _thrashing_after(trial: Run, care: Care) -> float:
    """Seconds, for each round."""
    return float(care.slowdown * trial.get("first_round_s", trial["took_s"]))


def estimate(trial: Run, care: Care) -> float:
    """The seconds that a search will take."""
    return THRASHES * _thrashing_after(trial, care)


def _check_room(megabytes: int, last: Run) -> None:
    if megabytes * MB > os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"):
        raise Failure(f"no heap will do: {last['message']}")


def bisect(probe: Probe, precision: float) -> int:
    """A heap that is too small may make a program fail in any way."""
    low, high = 1, 2
    while (last := probe(high, 1))["outcome"] != OK:
        _check_room(high, last)
        low, high = high, 2 * high
    while high - low > max(1, high * precision):
        middle = (low + high) // 2
        low, high = (low, middle) if probe(middle, 1)["outcome"] == OK else (middle, high)
    return high


def confirm(probe: Probe, megabytes: int, care: Care) -> int:
    """Goes up, in ever larger steps, until every run succeeds."""
    step = max(1, megabytes * care.precision)
    while failed := next((run for number in range(2, care.runs + 1)
                          if (run := probe(megabytes, number))["outcome"] != OK), None):
        _check_room(megabytes, failed)
        megabytes, step = megabytes + int(step), 1.5 * step
    return megabytes


def find(sweep: Sweep, case: Case, care: Care, jvm_digest: str) -> int:
    """One that is remembered is only tried once more."""
    trial = sweep.trials[case.program]

    def probe(megabytes: int, number: int) -> Run:
        # A second round may need more than the first, which leaves classes and caches behind.
        rounds = min(case.rounds, 1 if number == 1 else 2)
        patience = max(5, _thrashing_after(trial, care) * max(rounds, 1))
        return sweep.run(replace(case, heap_mb=megabytes, pretouch=False, rounds=rounds,
                                 patience=min(case.patience, patience)), "search", number)

    key = (case.code.digest, bool(case.rounds), case.collector.name, jvm_digest, care, len(os.sched_getaffinity(0)))
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "kelpie/minimum-heaps"
    file = cache / hashlib.sha256(ascii(key).encode()).hexdigest()
    known = file.read_text().strip() if file.is_file() else ""
    if known.isdecimal() and probe(int(known), 2)["outcome"] == OK:
        return int(known)
    least = confirm(probe, bisect(probe, care.precision), care)
    try:
        cache.mkdir(parents=True, exist_ok=True)
        file.write_text(f"{least}\n")
    except OSError:
        pass  # It only saves time.
    return least
