"""The collectors and the programs of the experiments."""

import re
import subprocess
from dataclasses import dataclass

from .. import subjects
from ..program import Program
from ..subjects import BIN, KELPIE_JAR, OWN_JARS, ROOT, Collector, hotspot


@dataclass
class Choices:
    programs: list[str]  # Empty for an experiment's own.
    other_jdk: str
    htm: str  # For what needs transactions.


def why_no_rtm() -> str:
    """Empty if this machine's RTM works."""
    probe = [str(BIN / "kelpie"), "--htm=rtm", "-cp", class_path("Hello"), "Hello"]
    outcome = subprocess.run(probe, capture_output=True, check=False, text=True)
    return "" if outcome.returncode == 0 else outcome.stderr.strip() or "the probe failed"


def kelpie(plan: str, htm: str = "off") -> Collector:
    options = ["--concurrent=all"] if plan == "htm" else []
    if plan in ("htm", "chihuahua", "collie", "sapphire"):
        options.append(f"--htm={htm}")
    name = plan if htm == "off" else f"{plan} ({htm})"
    return subjects.kelpie(plan, *options).varied(name)


def example(plan: str) -> Collector:
    """One of the plans in examples/, which are libraries."""
    return kelpie(plan).varied(plan, f"--plan-library={BIN}/examples/{plan}/lib{plan}.so")


def c1() -> Collector:
    return hotspot("Serial").varied("C1", "-XX:TieredStopAtLevel=1")


# The main class of each, and its jar. The first argument is a script in examples/real.
LANGUAGES = {"clojure.main": "clojure", "org.python.util.jython": "jython"}


def program_of(program: str) -> Program:
    main, *arguments = program.split()
    if main in LANGUAGES:
        arguments[0] = str(ROOT / "examples/real" / arguments[0])
    return Program(program, ("-cp", class_path(program)), (main, *arguments))


def class_path(program: str) -> str:
    names = re.findall(r'^    "(.+)",$', (ROOT / "examples/real/jars.bzl").read_text().split("]]")[0], re.MULTILINE)
    if language := LANGUAGES.get(program.split()[0]):
        return f"/usr/share/java/{language}.jar"
    return ":".join([str(jar) for jar in (*OWN_JARS, KELPIE_JAR)] + [f"/usr/share/java/{name}.jar" for name in names])


# Each is a class and its arguments.
SERVER = "Server 500000 1000000 100000"
SMALL_SERVER = "Server 100000 400000 200000"
CARTS = "Carts 600000 1500000 250000"
WAREHOUSE = "Warehouse 2 1500000"
REAL_PROGRAMS = ["Rhino compiled", "Rhino interpreted", "H2", "Xalan", "Lucene", "Json"]
SMALL_CHASE = "Chase 10000 5000000"
