"""Simple and metered latency, as DaCapo Chopin defines them (Blackburn and others, 2025)."""

import math

import numpy
from numpy.typing import NDArray

PERCENTILES = {"p50": 50, "p90": 90, "p99": 99, "p999": 99.9, "max": 100}
# Each kind smooths the times at which requests began, over a window of this many nanoseconds.
KINDS = {"simple": 0, "metered": 100e6, "fully_metered": math.inf}


def latencies(starts: NDArray[numpy.float64], ends: NDArray[numpy.float64], window: float) -> NDArray[numpy.float64]:
    """Each is timed from when it would have begun, had those around it been evenly spaced, if that is earlier."""
    order = numpy.argsort(starts, kind="stable")
    starts, ends = starts[order], ends[order]
    first = numpy.searchsorted(starts, starts - window / 2, "left")
    last = numpy.searchsorted(starts, starts + window / 2, "right") - 1
    place = (numpy.arange(len(starts)) - first) / numpy.maximum(last - first, 1)
    even = starts[first] + place * (starts[last] - starts[first])
    result: NDArray[numpy.float64] = ends - numpy.minimum(starts, even)
    return result


def summarise(recorded: bytes) -> dict[str, float]:
    """From what kelpie.Requests has written."""
    times = numpy.frombuffer(recorded, numpy.int64).reshape(-1, 2)
    if not len(times):
        return {}
    starts, ends = (times - times.min()).astype(numpy.float64).T
    figures: dict[str, float] = {"requests": len(times)}
    for kind, window in KINDS.items():
        found = numpy.percentile(latencies(starts, ends, window), list(PERCENTILES.values()), method="inverted_cdf")
        figures |= {f"{kind}_{name}_us": float(nanos) / 1000 for name, nanos in zip(PERCENTILES, found)}
    return figures
