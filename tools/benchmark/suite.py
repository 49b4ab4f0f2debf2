"""Reads a suite of programs from a TOML file."""

import difflib
import re
import shlex
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from . import program
from .errors import Failure
from .subjects import OWN_JARS, ROOT

SHIPPED = {"real": ROOT / "examples/real/suite.toml", "micro": ROOT / "examples/benchmarks/suite.toml"}
SIZES = ("small", "usual", "large")
KEYS = ("about", "run", "libraries", *SIZES)
LARGEST_FILE = 1 << 20


@dataclass(frozen=True)
class Entry:
    file: Path
    lines: list[str]
    name: str
    values: dict[str, Any]

    @contextmanager
    def blaming(self, key: str = "") -> Iterator[None]:
        """Gives a failure the line of that key, or else of the entry's heading."""
        try:
            yield
        except (Failure, ValueError) as error:
            line = 0
            for name in filter(None, (self.name, key)):
                start = rf"[\s[]*[\"']?{re.escape(name)}[\"']?\s*[].=]"
                line = next((at for at in range(line, len(self.lines)) if re.match(start, self.lines[at])), line)
            raise Failure(f"{self.file}:{line + 1}: {self.name}: {error}") from None

    def check(self) -> None:
        with self.blaming():
            if not isinstance(self.values, dict):
                raise Failure("each program begins with its name in brackets, as in [mine]")
        for key, value in self.values.items():
            with self.blaming(key):
                if key not in KEYS:
                    close = difflib.get_close_matches(key, KEYS, 1)
                    raise Failure(f"unknown key '{key}'; " + (f"did you mean {close[0]}?" if close else
                                                              f"the keys are {', '.join(KEYS)}"))
                if key == "libraries":
                    if not isinstance(value, dict) or not all(isinstance(jars, str) for jars in value.values()):
                        raise Failure('give each package with its jars, as in { libh2-java = "h2" }')
                elif not isinstance(value, str):
                    raise Failure(f"{key} must be text, in quotes")
                elif key != "about":
                    shlex.split(value)
        with self.blaming():
            if "run" not in self.values:
                raise Failure('it has nothing to run; add a line such as run = "-cp classes Main"')

    def jars(self) -> dict[Path, str]:
        """Each with its package."""
        return {Path("/usr/share/java") / (jar if jar.endswith(".jar") else f"{jar}.jar"): package
                for package, jars in self.values.get("libraries", {}).items() for jar in jars.split()}

    def load(self, size: str, scratch: Path) -> program.Program:
        arguments = self.values.get(size, self.values.get("usual", ""))
        is_shipped = self.file in SHIPPED.values()
        with self.blaming("run"):
            loaded = program.load(shlex.split(self.values["run"]) + shlex.split(arguments), scratch, warm=True,
                                  folder=None if is_shipped else self.file.parent.resolve(),
                                  jars=[*(OWN_JARS if is_shipped else []), *self.jars()])
        return replace(loaded, name=self.name, about=self.values.get("about", ""))


def read(suite: str) -> list[Entry]:
    file = SHIPPED.get(suite, Path(suite))
    try:
        with file.open("rb") as stream:
            if len(data := stream.read(LARGEST_FILE + 1)) > LARGEST_FILE:
                raise Failure(f"{file} is over 1 MB; check its name")
        text = data.decode("utf-8-sig")
        entries = [Entry(file, text.split("\n"), name, values) for name, values in tomllib.loads(text).items()]
    except OSError as error:
        raise Failure(f"cannot read the suite {file}: {error.strerror}; give real, micro or a file") from None
    except UnicodeError:
        raise Failure(f"{file} is not in UTF-8; save it as that") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise Failure(f"{file}: {error}") from None
    if not entries:
        raise Failure(f"{file} has no programs")
    for entry in entries:
        entry.check()
    return entries


def load(suites: list[str], only: list[str], size: str, scratch: Path) -> list[program.Program]:
    entries: dict[str, Entry] = {}
    for entry in (entry for suite in suites for entry in read(suite)):
        with entry.blaming():
            if entries.setdefault(entry.name, entry) is not entry:
                raise Failure(f"{entries[entry.name].file} has a program of that name too")
    if unknown := [name for name in only if name not in entries]:
        raise Failure(f"there is no program '{unknown[0]}'; choose from {', '.join(entries)}")
    chosen = [entry for name, entry in entries.items() if not only or name in only]
    missing = {jar: package for entry in chosen for jar, package in entry.jars().items() if not jar.exists()}
    if missing:
        raise Failure(f"libraries are missing, such as {next(iter(missing))}; leave their programs out with --only, "
                      f"or as root, run: apt-get install {shlex.join(sorted(set(missing.values())))}")
    return [entry.load(size, scratch) for entry in chosen]
