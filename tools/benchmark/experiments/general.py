"""The experiments. Each function's comment is its line in --help."""

import statistics
import sys
from dataclasses import replace
from pathlib import Path

from ..measure import Case
from ..subjects import Collector, hotspot, plain_java
from ..summary import number
from . import plots
from .results import USUAL, Results
from .server import tomcat
from .subjects import (CARTS, REAL_PROGRAMS, SERVER, SMALL_CHASE, SMALL_SERVER, WAREHOUSE, Choices, c1, example, kelpie,
                       why_no_rtm)
from .transactions import optimisations, papers, transactions, widths

# Each takes about five seconds.
LONG_RUNS = ["clojure.main maps.clj 45", "org.python.util.jython words.jy 250", "Rhino compiled 2400",
             "Rhino interpreted 1500", "H2 550", "Xalan 1400", "Lucene 45", "Json 2200"]


def _both_ways() -> list[Collector]:
    """htm with every class concurrent, and as it is by default."""
    return [kelpie("htm").varied("htm, all concurrent"), kelpie("htm").varied("htm", "--concurrent=annotated")]


def throughput(results: Results, choices: Choices) -> None:
    """the targets for time and start-up, in 512 MB"""
    semispace, htm, generational = kelpie("semispace"), kelpie("htm"), kelpie("generational")
    chase = [Case("Chase", collector, 512) for collector in (c1(), semispace, htm)]
    zgc = hotspot("ZGC", choices.other_jdk)
    trees = [Case("Trees", collector, 512) for collector in (c1(), semispace, htm, zgc, generational)]
    trees += [Case("Trees", kelpie("region").varied(f"region, {n} thread(s)", f"--gc-threads={n}"), 512)
              for n in (1, 2)]
    hello = [Case("Hello", collector) for collector in (hotspot("G1").varied("-Xshare:off", "-Xshare:off"), htm)]
    real = [[Case(program, collector, 512) for collector in (c1(), generational, htm)]
            for program in choices.programs or REAL_PROGRAMS]
    cases = chase + trees + hello + [case for row in real for case in row]
    results.run(cases)
    results.table("Throughput", cases, ["work_s"] + USUAL[:5])
    plots.bars(results, "time", chase + trees, ["work_s", "cpu_s", "pause_max_us"])
    best = min(statistics.geometric_mean(results.ratio(row[plan], row[0], "work_s") for row in real) for plan in (1, 2))
    results.targets([
        ("Chase, semispace against C1", "1.1", results.ratio(chase[1], chase[0], "work_s")),
        ("Chase, htm against semispace", "1.03", results.ratio(chase[2], chase[1], "work_s")),
        ("Trees, semispace against C1", "1.25", results.ratio(trees[1], trees[0], "work_s")),
        ("Trees, htm against ZGC", "0.8", results.ratio(trees[2], trees[3], "work_s")),
        ("Trees, region's longest pause, 2 threads against 1", "1",
         results.ratio(trees[6], trees[5], "pause_max_us")),
        ("Real programs, best plan against C1", "1.5", best),
        ("Hello against -Xshare:off", "2", results.ratio(hello[1], hello[0], "time_s")),
    ])


def compiler(results: Results, choices: Choices) -> None:
    """the targets for hot code: library idioms against C2, and long runs against plain java"""
    default = _both_ways()[1]
    programs = [f"Idioms {idiom} 30000" for idiom in ("queues", "lists", "strings", "streams")] + ["Chase"]
    idioms = [[Case(program, collector, 512) for collector in (hotspot("Serial").varied("C2"), default)]
              for program in programs]
    whole = [[Case(program, collector) for collector in (plain_java(), default)]
             for program in choices.programs or LONG_RUNS]
    cases = [case for row in idioms + whole for case in row]
    results.run(cases)
    results.table("Hot code", cases, ["work_s", "time_s", "cpu_s"])
    ratios = [results.ratio(row[1], row[0], "work_s") for row in idioms]
    results.targets([
        *((f"{row[0].program}, against C2", "2", ratio) for row, ratio in zip(idioms[:-1], ratios)),
        ("Their geometric mean", "1.25", statistics.geometric_mean(ratios[:-1])),
        ("Chase, against C2", "1.15", ratios[-1]),
        *((f"{row[0].program}, against java", "1.2", results.ratio(row[1], row[0], "time_s")) for row in whole),
    ])


def kernels(results: Results, choices: Choices) -> None:
    """checksums, digests, AES and vector loops against G1, and a long arraycopy against ZGC, in 512 MB"""
    default = _both_ways()[1]
    rows = [[Case(f"Kernels {name}", collector, 512) for collector in (hotspot("G1", choices.other_jdk), default)]
            for name in ("crc32", "crc32c", "adler32", "SHA-1", "SHA-256", "aes-gcm", "vectors")]
    shifts = [Case("ShiftList", collector, 512) for collector in (hotspot("ZGC", choices.other_jdk), default)]
    cases = [case for row in (*rows, shifts) for case in row]
    results.run(cases)
    results.table("Kernels", cases, ["work_s"])
    results.targets([
        *((f"{row[0].program}, against G1", "2", results.ratio(row[1], row[0], "work_s")) for row in rows),
        ("ShiftList, against ZGC", "1.5", results.ratio(shifts[1], shifts[0], "work_s")),
    ])


def server(results: Results, choices: Choices) -> None:
    """the targets for htm's time, CPU and memory against G1 and ZGC, in 512 MB"""
    g1, zgc = hotspot("G1", choices.other_jdk), hotspot("ZGC", choices.other_jdk)
    single = kelpie("htm").varied("htm, one generation", "--generations=1")
    carts, trees, warehouse = rows = [[Case(program, collector, 512) for collector in (*_both_ways(), g1, zgc, single)]
                                      for program in ("Carts 600000 2000000 0", "Trees", WAREHOUSE)]
    cases = [case for row in rows for case in row]
    results.run(cases)
    results.table("Unpaced", cases, ["work_s", "user_s", "memory_mb", "held_ms", "stalls", "stall_p99_us"])
    plots.bars(results, "time", cases, ["work_s", "user_s"])
    results.targets([(f"{what}: {carts[way].collector.name}", most, figure) for way in (0, 1)
                     for what, most, figure in [
        ("Carts, time against G1", "1.1", results.ratio(carts[way], carts[2], "work_s")),
        ("Carts, user CPU against ZGC", "0.8", results.ratio(carts[way], carts[3], "user_s")),
        ("Trees, time against G1", "1.1", results.ratio(trees[way], trees[2], "work_s")),
        ("Warehouse, time against ZGC", "1", results.ratio(warehouse[way], warehouse[3], "work_s")),
        ("Warehouse, p99 of stalls in microseconds", "1,000", results.median(warehouse[way], "stall_p99_us")),
        ("Peak memory against ZGC, at worst", "1", max(results.ratio(row[way], row[3], "memory_mb") for row in rows)),
    ]])


def latency(results: Results, choices: Choices) -> None:
    """the targets for request latency, with time held and utilisation, on Carts and Server in 512 MB"""
    collectors = [*_both_ways(), hotspot("ZGC", choices.other_jdk), hotspot("G1", choices.other_jdk)]
    carts, cache = ([Case(program, collector, 512, timeline=True) for collector in collectors]
                    for program in (CARTS, SERVER))
    floor = Case("Floor 400 1500000 250000", kelpie("nogc"), 512, label="(floor)")
    results.run([*carts, *cache, floor])
    large = [Case("Carts 6000000 1500000 250000", collector, 5120, timeline=True) for collector in _both_ways()]
    results.run(large)
    results.table("Latency", [*carts, *large, *cache, floor],
                  ["request_p99_us", "request_p999_us", "held_ms", "mmu_1ms_%", "mmu_20ms_%", "stalls", "memory_mb"])
    plots.bars(results, "requests", carts + cache, ["request_p99_us", "held_ms", "mmu_20ms_%"])
    results.targets([(f"{what}: {collectors[way].name}", most, figure) for way in (0, 1) for what, most, figure in [
        ("Carts, request p99 against ZGC", "0.25", results.ratio(carts[way], carts[2], "request_p99_us")),
        ("Carts, stalls", "0", results.median(carts[way], "stalls")),
        ("Carts, request p99 with ten times the carts and heap", "1.5",
         results.ratio(large[way], carts[way], "request_p99_us")),
        ("Server, request p99 against ZGC", "0.1", results.ratio(cache[way], cache[2], "request_p99_us")),
    ]])


def pauses(results: Results, choices: Choices) -> None:
    """the targets for pauses when processors are short or a native method is long, and for waking"""
    htm, zgc = kelpie("htm"), hotspot("ZGC", choices.other_jdk)
    alone = [Case(SERVER, collector, 512, timeline=True) for collector in (htm, zgc)]
    crowded = [replace(case, busy_processes=2, label="beside two busy processes") for case in alone]
    threads = [Case(program, htm, 512, timeline=True) for program in (WAREHOUSE, "Warehouse 8 400000")]
    swaps, interns = ([Case(f"{program} {size * times}", htm, heap_mb * times, pretouch=False) for times in (1, 10)]
                      for program, size, heap_mb in (("SwapPause", 32, 100), ("InternPause", 300_000, 200)))
    timers = [Case("LateTimer", collector, 32) for collector in (htm, hotspot("G1", choices.other_jdk))]
    cases = [*alone, *crowded, *threads, *swaps, *interns, *timers]
    results.run(cases)
    results.table("Pauses", cases, ["pause_p99_us", "cycle_max_us", "pause_max_us", "stalls", "request_p50_us",
                                    "request_p99_us"])
    results.targets([
        *((f"p99 pause in microseconds: {case.program} {case.label}", "100", results.median(case, "pause_p99_us"))
          for case in (crowded[0], *threads)),
        ("Request p99 beside two busy processes, against ZGC", "1",
         results.ratio(crowded[0], crowded[1], "request_p99_us")),
        ("Longest pause in a cycle, against ZGC", "1", results.ratio(alone[0], alone[1], "cycle_max_us")),
        ("SwapPause, longest pause at ten times the size", "1.5", results.ratio(swaps[1], swaps[0], "pause_max_us")),
        ("InternPause, likewise", "1.5", results.ratio(interns[1], interns[0], "pause_max_us")),
        ("LateTimer's median against HotSpot's", "1.5", results.ratio(timers[0], timers[1], "request_p50_us")),
    ])


def stacks(results: Results, choices: Choices) -> None:
    """the targets for pauses with many threads, deep stacks and a large heap, on Server"""
    htm = kelpie("htm")
    cases = [Case(SERVER, htm, 512)] + [Case(SERVER.replace("Server", f"ServerAmidStacks {threads}"), htm, 512)
                                        for threads in ("10000 10", "0 10", "0 10000")]
    cases.append(Case("Server 5000000 4000000 100000", htm, 5120))
    results.run(cases)
    results.table("Pauses", cases, ["pause_p99_us", "request_p99_us", "stalls", "memory_mb"])
    results.targets([
        ("p99 pause, in microseconds", "100", results.median(cases[0], "pause_p99_us")),
        ("p99 pause with ten times the data and heap", "1.5", results.ratio(cases[4], cases[0], "pause_p99_us")),
        ("p99 pause with 10,000 parked threads", "1.5", results.ratio(cases[1], cases[0], "pause_p99_us")),
        ("p99 pause 10,000 frames deep, against 10", "1.5", results.ratio(cases[3], cases[2], "pause_p99_us")),
    ])


def barrier(results: Results, choices: Choices) -> None:
    """what htm's barrier costs on Chase, between cycles and held on as in each phase; and what a load barrier costs"""
    def held(age: str, phase: str, *options: str) -> Case:
        return Case(f"ChaseBesideCycle {age}", kelpie("htm").varied(
            f"held after '{phase}'", f"--hold-after={phase}", *options), 64)

    cases = [Case("Chase", kelpie("semispace"), 64), *(Case("Chase", collector, 64) for collector in _both_ways()),
             Case("ChaseBesideCycle old", kelpie("htm").varied("between cycles, with an old tree"), 64),
             held("young", "young: mark"),
             # Or the tree would be promoted in place, and need no remembering.
             held("young", "young: remember", "--dense-percent=100"),
             held("old", "mark"), held("old", "remember"), Case("Chase", example("shenandoah"), 64),
             Case("ChaseBesideCycle old", example("shenandoah").varied(
                 "shenandoah, held after 'evacuate'", "--hold-after=evacuate"), 64)]
    results.run(cases)
    results.write_table("Time against semispace, which has no barrier", ["Program", "Collector", "Ratio"], [
        [case.program, case.collector.name, number(results.ratio(case, cases[0], "work_s"))] for case in cases[1:]])


def plans(results: Results, choices: Choices) -> None:
    """the plans that pause, and lxr, against G1 on Carts and Trees in 512 MB; and what a second thread gives them"""
    g1 = hotspot("G1", choices.other_jdk)
    collectors = [g1, *(kelpie(plan) for plan in ("stickyimmix", "immix", "lxr", "generational"))]
    rows = [[Case(program, collector, 512) for collector in collectors]
            for program in choices.programs or ("Carts 600000 2000000 0", "Trees")]
    threads = [Case("Trees", kelpie("semispace").varied(f"semispace, {n} thread(s)", f"--gc-threads={n}"), 512)
               for n in (1, 2)]
    cases = [case for row in rows for case in row] + threads
    results.run(cases)
    results.table("Unpaced", cases, ["work_s", "user_s", "held_ms", "pause_p99_us", "pause_max_us", "memory_mb"])
    results.targets([(f"{row[0].program}, stickyimmix against G1", "1.1", results.ratio(row[1], row[0], "work_s"))
                     for row in rows])


def transactional(results: Results, choices: Choices) -> None:
    """the plans that copy concurrently, side by side, without hardware transactions"""
    rivals = [*(kelpie(plan) for plan in ("htm", "chihuahua", "collie", "sapphire", "stm")), example("shenandoah")]
    idle = [Case(SMALL_CHASE, collector, 64)
            for collector in [kelpie("nogc"), *rivals, kelpie("stm").varied("stm, isolating", "--always-isolate=1")]]
    busy = [Case(program, collector, 160, timeline=True)
            for program in choices.programs or [SMALL_SERVER, "Warehouse 4 150000"] for collector in rivals]
    results.run(idle + busy)
    results.table("Barrier cost, with no collection", idle, ["work_s"])
    results.table("Collecting, in 160 MB", busy, USUAL + ["mmu_1ms_%", "mmu_20ms_%"])
    plots.bars(results, "collecting", busy, ["cpu_s", "memory_mb", "pause_p99_us", "mmu_20ms_%"])


EXPERIMENTS = {each.__name__: each for each in (latency, server, tomcat, barrier, pauses, stacks, throughput, compiler,
                                                kernels, plans, transactional, transactions, widths, papers,
                                                optimisations)}


def run(names: list[str], programs: list[str], jdk: str, repeats: int, folder: Path) -> None:
    choices = Choices(programs, jdk, "emulated" if why_no_rtm() else "rtm")
    folder.mkdir(parents=True, exist_ok=True)
    for name in names:
        EXPERIMENTS[name](Results(folder, name, repeats), choices)
    print(f"Tables, JSON and plots are in {folder}", file=sys.stderr)
