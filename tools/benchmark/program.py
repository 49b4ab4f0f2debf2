"""A user's program, given as it would be to java."""

import hashlib
import os
import shlex
import subprocess
from pathlib import Path
from typing import Optional

from .measure import Failure
from .subjects import BIN, plain_java

KELPIE_JAR = BIN / "vm/java/kelpie.jar"
LONG_NAMES = {"-cp": "--class-path", "-classpath": "--class-path", "-p": "--module-path"}
FOR_JAVAC = ("--module-path", "--upgrade-module-path", "--add-modules", "--limit-modules", "--add-reads",
             "--add-exports")
WITH_VALUES = (*FOR_JAVAC, "--class-path", "--add-opens", "--enable-native-access", "--source")


def digest(paths: list[Path]) -> str:
    """Of the contents of those files, and of the classes in those folders."""
    files = [file for path in paths for file in (sorted(path.rglob("*.class")) if path.is_dir() else [path])]
    return hashlib.sha256(b"".join(hashlib.sha256(file.read_bytes()).digest()
                                   for file in files if file.is_file())).hexdigest()


def _take_options(words: list[str]) -> list[tuple[str, Optional[str]]]:
    """Removes the options from the start of `words`. Only those that take a value are parted from it."""
    options: list[tuple[str, Optional[str]]] = []
    while words and words[0].startswith("-"):
        option = words.pop(0)
        name, equals, value = option.partition("=")
        if option.startswith(("-Xmx", "-Xms", "--plan", "--stats")):
            raise Failure(f"{option} cannot be among the program's options, as kelpie-bench sets it; see --help")
        if name == "--module":  # Like -m, it ends the options.
            words[:0] = [value] if equals else []
            return [*options, ("-m", None)]
        name = LONG_NAMES.get(name, name)
        if name in WITH_VALUES and (equals or words):
            options.append((name, value if equals else words.pop(0)))
        else:
            options.append((option, None))
    return options


def _compile(source: str, class_path: str, classes: Path, options: list[str]) -> str:
    """As kelpie itself would. Returns the main class."""
    compiler = [*plain_java().command, "-cp", str(BIN / "vm/java/internal.jar"), "kelpie.internal.SourceCompiler"]
    if not os.path.isfile(source):
        raise Failure(f"cannot read {source}; check the path")
    if subprocess.run([*compiler, source, str(classes), f"{KELPIE_JAR}:{class_path}", *options],
                      check=False).returncode:
        raise Failure("there is nothing to run")
    return (classes / "main").read_text()


def _jars_in(folder: Path) -> list[Path]:
    return sorted(folder.glob("*.[jJ][aA][rR]"))


class Program:
    """A source file is compiled once, into `scratch`."""

    def __init__(self, words: list[str], scratch: Path) -> None:
        rest = list(words)
        options = _take_options(rest)
        if not rest:
            raise Failure("nothing to run; give a class, a .java file or -jar app.jar")
        self.name = os.fsencode(shlex.join(rest)).decode(errors="replace")
        given = dict(options)
        class_path = given.get("--class-path") or os.environ.get("CLASSPATH") or "."
        code = [Path(rest[0])] if "-jar" in given else [
            path for entry in map(Path, class_path.split(":"))
            for path in (_jars_in(entry.parent) if entry.name == "*" else [entry])]
        release = given.get("--source")
        if "-jar" not in given and "-m" not in given and (release or rest[0].endswith((".java", ".JAVA"))):
            for_javac = [f"{name}={value}" for name, value in options if name in FOR_JAVAC]
            if release and release != "17":
                for_javac.append(f"--release={release.removeprefix('1.')}")
            rest[0] = _compile(rest[0], ":".join(map(str, code)), scratch, for_javac)
            options = [option for option in options if option[0] != "--source"]
            options.append(("--class-path", f"{scratch}:{class_path}"))
            code.append(scratch)
        if module_path := given.get("--module-path"):
            code += [path for entry in map(Path, module_path.split(":")) for path in (entry, *_jars_in(entry))]
        self.arguments = (*(word for option in options for word in option if word is not None), *rest)
        self.digest = digest(code)
