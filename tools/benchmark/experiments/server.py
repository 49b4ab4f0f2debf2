"""A real server, driven over loopback."""

from ..measure import Case
from ..subjects import hotspot, plain_java
from . import plots
from .results import Results
from .subjects import Choices, kelpie

CARTS = 80_000
HEAP_MB = 256
REQUESTS = 150_000
RATE = 10_000


def tomcat(results: Results, choices: Choices) -> None:
    """the targets for embedded Tomcat: request latency at a fixed rate, and peak throughput"""
    # Kelpie runs the class library of the first G1's JDK.
    rivals = [kelpie("htm"), hotspot("G1"), *(hotspot(name, choices.other_jdk) for name in ("G1", "ZGC"))]
    collectors = [rival.varied(rival.name, f"-Dload.java={plain_java().command[0]}") for rival in dict.fromkeys(rivals)]
    paced, peak = ([Case(f"Tomcat {CARTS} {REQUESTS} {rate}", collector, HEAP_MB) for collector in collectors]
                   for rate in (RATE, 0))
    results.run(paced + peak, lambda run: {"requests_per_s": REQUESTS / run["work_s"]})
    results.table(f"At {RATE:,} requests a second", paced,
                  ["request_p50_us", "request_p99_us", "request_p999_us", "collections", "held_ms"])
    results.table("As fast as it can", peak, ["requests_per_s", "collections", "held_ms"])
    plots.tails(results, f"Tomcat, at {RATE:,} requests a second", [paced[0], *paced[-2:]])
    results.targets([
        ("Request p99 against ZGC", "1", results.ratio(paced[0], paced[-1], "request_p99_us")),
        *((f"Time at peak against {case.collector.name}", f"{1 / 0.85:.3f}", results.ratio(peak[0], case, "work_s"))
          for case in peak[1:-1])])
