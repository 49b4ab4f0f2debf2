"""What a reader needs to know of where figures were measured. None of it names the user or the host."""

import os
import platform
import re
import subprocess
from pathlib import Path

from .subjects import BIN


def _first_line(*command: str) -> str:
    return subprocess.run(command, capture_output=True, check=False, text=True).stdout.partition("\n")[0]


def describe() -> dict[str, str]:
    processors = Path("/proc/cpuinfo").read_text()
    return dict(re.findall(r"^(model name|microcode|cache size)\s*: (.*)", processors, re.M)) | {
        "processors": str(len(os.sched_getaffinity(0))),
        "memory": f"{os.sysconf('SC_PHYS_PAGES') * os.sysconf('SC_PAGE_SIZE') / (1 << 30):.1f} GB",
        "RTM": "reported" if re.search(r"\brtm\b", processors) else "none", "kernel": platform.release(),
        "Kelpie": _first_line(str(BIN / "kelpie"), "--version")}


def jdk_version(home: str) -> str:
    return _first_line(f"{home}/bin/java", "-XX:-UsePerfData", "--version")
