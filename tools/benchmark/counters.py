"""The processor's counters, through perf_event_open(2). They count only what happens outside the kernel."""

import ctypes
import os
import struct
from contextlib import suppress

# Each has a type and a number from linux/perf_event.h. The last is the kernel's own, and needs no hardware.
EVENTS = {"cycles": (0, 0), "instructions": (0, 1), "cache_misses": (0, 3), "branch_misses": (0, 5),
          "page_faults": (1, 2)}
SYSTEM_CALL = 298
CLOSE_ON_EXEC = 8
WITH_TIMES = 3
DISABLED, INHERITED, NOT_KERNEL, NOT_HYPERVISOR, ENABLED_BY_EXEC = (1 << bit for bit in (0, 1, 5, 6, 12))

_system_call = ctypes.CDLL(None, use_errno=True).syscall
_system_call.argtypes = [ctypes.c_long, ctypes.c_char_p, *4 * [ctypes.c_long]]


def _open(event: str, thread: int, flags: int) -> int:
    kind, number = EVENTS[event]
    attributes = struct.pack("IIQ16xQQ16x", kind, 64, number, WITH_TIMES, flags | NOT_KERNEL | NOT_HYPERVISOR)
    if (file := int(_system_call(SYSTEM_CALL, attributes, thread, -1, -1, CLOSE_ON_EXEC))) < 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    return file


def why_none() -> str:
    """Empty if the kernel gives hardware counters."""
    try:
        os.close(_open("instructions", 0, DISABLED))
        return ""
    except PermissionError:
        return "the kernel refuses them; as root, run: sysctl kernel.perf_event_paranoid=2"
    except OSError:
        return "the kernel has none to give, as is usual in a virtual machine"


class Counters:
    """Those of EVENTS that the kernel gives: for one thread, or with none, for the processes that we start next."""

    def __init__(self, thread: int = 0) -> None:
        self._files: dict[str, int] = {}
        for event in EVENTS:
            with suppress(OSError):
                self._files[event] = _open(event, thread, 0 if thread else DISABLED | INHERITED | ENABLED_BY_EXEC)

    def close(self) -> None:
        for file in self._files.values():
            os.close(file)

    def read(self) -> dict[str, float]:
        """If there are too few counters the events take turns, and each count is scaled up to the whole time."""
        readings = {event: struct.unpack("3Q", os.read(file, 24)) for event, file in self._files.items()}
        return {event: count * enabled / (running or 1) for event, (count, enabled, running) in readings.items()}
