"""What each program of a suite is like: how much it keeps, allocates and stores."""

import math
from dataclasses import replace
from pathlib import Path

from . import tables
from .errors import Failure
from .journal import Run
from .measure import Case
from .subjects import kelpie
from .summary import number
from .sweep import OK, Sweep

NURSERY_MB = 4
COLUMNS = {"minimum_heap_mb": "Minimum heap, MB", "live_mb": "Live, MB", "time_s": "Time, s", "cores": "Cores",
           "allocation_mb_per_s": "Allocates, MB/s", "survival_%": "Survives, %",
           "million_stores_per_s": "Reference stores, million/s", "requests": "Requests"}


def measure(sweep: Sweep, case: Case, least_mb: int) -> Run:
    """Each figure is from the plan that disturbs it least."""
    def under(plan: str, *options: str, rounds: int = 2, more_mb: int = 0) -> Run:
        run = sweep.run(replace(case, collector=kelpie(plan, *options), heap_mb=6 * least_mb + 64 + more_mb,
                                pretouch=not more_mb, rounds=rounds), "traits")
        if run["outcome"] != OK:
            raise Failure(run["message"])
        return run

    timed = under("stickyimmix", rounds=case.rounds)
    # With room for all to survive, every copy is out of the nursery.
    young = under("generational", f"--nursery-size={NURSERY_MB}m", more_mb=math.ceil(timed["allocated_mb"]))
    # Collections are often enough to meet the most that is alive.
    period = max(NURSERY_MB, math.ceil(timed["allocated_mb"] / 20))
    counted = under("region", "--count-stores=1", "--sparse-percent=100", f"--stress={period}m")
    return {"program": case.program, "minimum_heap_mb": least_mb, "live_mb": counted["live_mb"],
            "time_s": timed["time_s"], "cores": timed["mutator_cpu_s"] / (timed["time_s"] - timed["stopped_s"]),
            "allocation_mb_per_s": timed["allocated_mb"] / timed["time_s"],
            "survival_%": 100 * young["copied_mb"] / (young["allocated_mb"] or math.nan),
            "million_stores_per_s": counted["reference_stores"] / 1e6 / timed["time_s"],
            "requests": timed.get("requests", 0)}


def write(folder: Path, rows: list[Run]) -> None:
    tables.write_csv(folder / "programs.csv", ["program", *COLUMNS], rows)
    print(tables.plain([["Program", *COLUMNS.values()],
                        *([row["program"], *(number(row[name]) for name in COLUMNS)] for row in rows)]))
