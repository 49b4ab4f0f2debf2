"""The times for which a collector held the program, from Kelpie's trace or HotSpot's log."""

import bisect
import itertools
import json
import math
import re
import statistics
from dataclasses import dataclass
from pathlib import Path

WINDOWS_MS = (1, 5, 10, 20, 50, 100, 200)


@dataclass(frozen=True, order=True)
class Hold:
    """Times are in microseconds."""
    start: float
    length: float
    is_stall: bool
    cycle: int  # Which collection it belongs to.
    thread: int = 0


def from_hotspot_log(log: str) -> list[Hold]:
    """As it logs them, which leaves out the time that threads take to stop."""
    holds = []
    for nanos, text, ms in re.findall(r"^\[(\d+)ns\] *(.*(?:Pause |Allocation Stall \().*) ([\d.]+)ms$", log,
                                      re.MULTILINE):
        cycle = re.match(r"GC\((\d+)\)", text)
        holds.append(Hold(int(nanos) / 1000 - 1000 * float(ms), 1000 * float(ms), "Stall" in text,
                          int(cycle[1]) if cycle else -1))
    return holds


def from_trace(path: Path) -> list[Hold]:
    events = json.loads(path.read_text())["traceEvents"]
    starts = sorted(event["ts"] for event in events if event.get("cat") == "collection")
    return [Hold(event["ts"], event["dur"], "stall" in event["name"] or "pacing" in event["name"],
                 bisect.bisect(starts, event["ts"] + event["dur"]), event["tid"])
            for event in events if event.get("cat") == "pause"]


def percentile(values: list[float], share: float) -> float:
    return sorted(values)[math.ceil(share * len(values)) - 1] if values else 0.0


def most_held(holds: list[Hold], window: float) -> float:
    """Of one thread, in any window of that length. The worst one begins where some hold does."""
    merged: list[tuple[float, float]] = []
    for hold in sorted(holds):
        begin, end = hold.start, hold.start + hold.length
        if merged and begin <= merged[-1][1]:
            begin, end = merged[-1][0], max(merged.pop()[1], end)
        merged.append((begin, end))
    begins = [begin for begin, _ in merged]
    before = [0.0, *itertools.accumulate(end - begin for begin, end in merged)]
    most = 0.0
    for first, begin in enumerate(begins):
        last = bisect.bisect_left(begins, begin + window) - 1
        most = max(most, before[last + 1] - before[first] - max(0.0, merged[last][1] - begin - window))
    return most


def summarise(holds: list[Hold]) -> dict[str, float]:
    """Utilisation is that of the thread that did worst. The figures for pauses leave stalls out."""
    pauses = [hold for hold in holds if not hold.is_stall]
    threads = [[hold for hold in holds if hold.thread == thread] for thread in {hold.thread for hold in holds}]
    longest: dict[int, float] = {}
    for pause in pauses:
        longest[pause.cycle] = max(longest.get(pause.cycle, 0), pause.length)
    return {
        "held_ms": sum(hold.length for hold in holds) / 1000,
        "stalls": len(holds) - len(pauses),
        "pause_p50_us": percentile([pause.length for pause in pauses], 0.5),
        "pause_p99_us": percentile([pause.length for pause in pauses], 0.99),
        "pause_max_us": percentile([pause.length for pause in pauses], 1),
        "cycle_max_us": statistics.median(longest.values() or [0.0]),
        "under_1ms_%": 100 * sum(hold.length < 1000 for hold in holds) / len(holds) if holds else 100,
    } | {f"mmu_{ms}ms_%": max(0, 100 - max((most_held(own, 1000 * ms) for own in threads), default=0) / (10 * ms))
         for ms in WINDOWS_MS}
