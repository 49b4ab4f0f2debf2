"""What is compared: collectors."""

import os
import re
from dataclasses import dataclass, replace
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BIN = ROOT if (ROOT / "kelpie").is_file() else ROOT / "bazel-bin"  # The package has both in one folder.
KELPIE_JAR = BIN / "vm/java/kelpie.jar"
OWN_JARS = [BIN / "examples/examples.jar", BIN / "examples/real_programs.jar"]


@dataclass(frozen=True)
class Collector:
    name: str
    command: tuple[str, ...]
    is_kelpie: bool = False

    def varied(self, name: str, *options: str) -> "Collector":
        return replace(self, name=name, command=self.command + options)

    def heap_options(self, megabytes: int, pretouch: bool) -> list[str]:
        touch = "--pretouch" if self.is_kelpie else "-XX:+AlwaysPreTouch"
        return [f"-Xmx{megabytes}m", f"-Xms{megabytes}m"] + ([touch] if pretouch else [])


def kelpie(plan: str, *options: str, libraries: tuple[str, ...] = ()) -> Collector:
    command = (str(BIN / "kelpie"), *(f"--plan-library={library}" for library in libraries), f"--plan={plan}", *options)
    return Collector(" ".join([plan, *options]), command, is_kelpie=True)


def hotspot(collector: str, home: str = "") -> Collector:
    """`home` is that of another JDK than the one that Kelpie uses."""
    java = str(Path(home or os.environ["KELPIE_JDK"]) / "bin/java")
    flag = "Z" if collector == "ZGC" else collector
    name = f"{collector} (JDK {_version(Path(home))})" if home else collector
    # From 21 ZGC can be generational, and from 23 it is unless told otherwise.
    more = ("-XX:+ZGenerational",) if collector == "ZGC" and home and _version(Path(home)) in (21, 22) else ()
    unlock = ("-XX:+UnlockExperimentalVMOptions",) if collector == "Epsilon" else ()
    # Unlike the class path, the boot path holds with -jar too.
    return Collector(name, (java, "-XX:-UsePerfData", *unlock, f"-XX:+Use{flag}GC", *more,
                            f"-Xbootclasspath/a:{KELPIE_JAR}"))


def _version(home: Path) -> int:
    release = home / "release"
    found = re.search(r'^JAVA_VERSION="(\d+)', release.read_text(), re.MULTILINE) if release.exists() else None
    return int(found[1]) if found else 0


def newest_jdk() -> str:
    """The home of the newest JDK that is installed, if that is newer than Kelpie's; or else nothing."""
    newest = max(Path("/usr/lib/jvm").glob("*"), key=_version, default=Path())
    return str(newest) if _version(newest) > _version(Path(os.environ["KELPIE_JDK"])) else ""


def plain_java() -> Collector:
    return Collector("java", (str(Path(os.environ["KELPIE_JDK"]) / "bin/java"), "-XX:-UsePerfData"))
