"""The experiments that need transactions. They use RTM if it works, and otherwise the emulator."""

from collections.abc import Callable
from dataclasses import replace

from ..measure import Case, Metrics
from ..subjects import Collector
from ..summary import number
from .results import Results
from .subjects import CARTS, SERVER, SMALL_SERVER, Choices, kelpie

# Small enough for the emulator; each with what makes it collect.
EMULATED_RUNS = {"Server 20000 40000 0": "--stress=8m", "Carts 30000 50000 0": "-Xmx32m", "H2 3": "--stress=2m"}
TINY_SERVER = "Server 4000 10000 0"


def _share(name: str, part: str, *whole: str) -> Callable[[Metrics], Metrics]:
    return lambda run: {name: 100 * run[part] / max(1, sum(run[key] for key in whole))}


def _objects_in_each(run: Metrics) -> Metrics:
    return {"objects_in_each": run["objects_in_transactions"] / max(1, run["collector_commits"])}


def _emulating(collector: Collector, *settings: str) -> list[Collector]:
    """One for each setting of the emulator. On hardware there is nothing to set."""
    if "--htm=emulated" not in collector.command:
        return [collector]
    return [collector.varied(f"{collector.name}, {setting}", f"--emulator={setting}") for setting in settings]


def _collecting_often(program: str, collector: Collector, seeded: bool) -> Case:
    return Case(program, collector.varied(collector.name, EMULATED_RUNS.get(program, "--stress=2m")), seeded=seeded)


def transactions(results: Results, choices: Choices) -> None:
    """htm with transactions against htm without: how often threads are held, and both sides' commit rates"""
    emulated = choices.htm == "emulated"
    collectors = [kelpie("htm").varied("htm (off)"), *_emulating(
        kelpie("htm", choices.htm), "replacement=plru", "replacement=qlru", "write-cache=64k", "abort-every=0",
        "abort-every=1")]
    if emulated:
        rows = [[_collecting_often(program, collector, seeded=True) for collector in collectors]
                for program in choices.programs or EMULATED_RUNS]
    else:
        rows = [[Case(program, collector, 64 if program.startswith("H2") else 512) for collector in collectors]
                for program in choices.programs or [SERVER, CARTS, "H2 200"]]
    cases = [case for row in rows for case in row]
    results.run(cases)
    counts = ["collections", "pauses", "batches", "fallbacks", "collector_commit_%", "mutator_commit_%"]
    if emulated:
        results.table("Emulated: the default settings, but for the one that is named", cases, counts)
    else:
        results.table("On this processor's RTM", cases, counts)
        results.table("Times", cases, ["work_s", "cpu_s", "held_ms", "pause_p99_us", "request_p99_us"])
    results.write_table("Pauses against --htm=off", ["Program", "Collector", "Ratio"], [
        [case.program, case.collector.name, number(results.ratio(case, row[0], "pauses"))]
        for row in rows for case in row[1:]])


def widths(results: Results, choices: Choices) -> None:
    """what four-byte references do for the size and the fate of htm's transactions"""
    htm = kelpie("htm", choices.htm)
    collectors = [htm.varied(f"{size} bytes", f"--reference-size={size}", "--dense-percent=100", "--back-off=0")
                  for size in (8, 4)]
    cases = [_collecting_often(program, collector, seeded=choices.htm == "emulated")
             for program in choices.programs or EMULATED_RUNS for collector in collectors]
    results.run(cases, _objects_in_each)
    results.table(f"With --htm={choices.htm}", cases,
                  ["objects_in_each", "batches", "collector_commit_%", "collector_capacity_aborts", "fallbacks",
                   "mutator_commit_%", "mutator_capacity_aborts"])


def _chihuahua(results: Results, choices: Choices) -> None:
    cases = [Case(program, collector.varied(collector.name, "--stress=2m"), seeded=choices.htm == "emulated")
             for program in (TINY_SERVER, "Warehouse 3 2000")
             for collector in _emulating(kelpie("chihuahua", choices.htm), "abort-every=0")]
    results.run(cases)
    results.table("Chihuahua: aborts (paper: 99.9% commit first time)", cases,
                  ["collector_commits", "fallbacks",
                   *(f"collector_{cause}_aborts" for cause in ("conflict", "capacity", "explicit", "other"))])


def _collie(results: Results, heaps: dict[str, int]) -> None:
    collie = kelpie("collie")
    collectors = [*(collie.varied(f"cap {cap}", f"--referrer-cap={cap}") for cap in (1, 2, 4)),
                  collie.varied("cap 2, all armed at once", "--armed-regions=1m")]
    cases = [Case(program, collector, heap_mb, timeline=True)
             for program, heap_mb in heaps.items() for collector in collectors]
    results.run(cases, lambda run: _share("reclaimed_%", "garbage_reclaimed", "garbage_found")(run)
                | _share("in_popular_regions_%", "garbage_in_popular_regions", "garbage_found")(run))
    results.table("Collie: garbage reclaimed (paper: over 80% at a cap of two), and utilisation", cases,
                  ["reclaimed_%", "in_popular_regions_%", "stalls", *(f"mmu_{ms}ms_%" for ms in (1, 20, 200))])


def papers(results: Results, choices: Choices) -> None:
    """each paper's main measurement"""
    _chihuahua(results, choices)
    heaps = {program: 160 if program in (SMALL_SERVER, "Journal") else 48
             for program in choices.programs or ["Journal", SMALL_SERVER, "H2", "Lucene"]}
    _collie(results, heaps)
    stm = [Case(program, kelpie("stm"), heap_mb, timeline=True)
           for program, heap_mb in (heaps | {"Bank 3 300000": 48}).items()]
    results.run(stm)
    results.table("McGachey: pauses under 1 ms (paper: 98.9%)", stm, ["under_1ms_%", "pause_max_us", "stalls"])


def optimisations(results: Results, choices: Choices) -> None:
    """htm with optimistic copying, repair and cache warm-up each switched off"""
    def variants(base: Collector) -> list[Collector]:
        return [base] + [base.varied(f"{base.name}, no {name}", f"--{name}=0")
                         for name in ("optimistic-copying", "repair", "warm-up")]

    # The second has a last-level cache that is small enough for a batch to strain it.
    bases = _emulating(kelpie("htm", choices.htm), "replacement=qlru", "replacement=qlru,read-cache=256k")
    case = Case(TINY_SERVER, bases[0], seeded=choices.htm == "emulated")
    transacting = [replace(case, collector=collector.varied(collector.name, "--stress=2m", "--back-off=0"))
                   for base in bases for collector in variants(base)]
    results.run(transacting, _objects_in_each)
    results.table("Transactions", transacting, ["objects_in_each", "collector_commit_%", "collector_capacity_aborts",
                                                "mutator_commit_%", "fallbacks"])
    pausing = [Case(SMALL_SERVER, collector, 96) for collector in variants(kelpie("htm"))]
    results.run(pausing)
    results.table("Pauses with --htm=off", pausing, ["pause_p99_us", "pause_max_us", "stalls"])
