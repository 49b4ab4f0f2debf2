"""A program, given as it would be to java."""

import hashlib
import os
import re
import shlex
import subprocess
import tempfile
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from . import exits
from .errors import Failure
from .subjects import BIN, KELPIE_JAR, plain_java

Options = list[tuple[str, str | None]]
LONG_NAMES = {"-cp": "--class-path", "-classpath": "--class-path", "-p": "--module-path"}
FOR_JAVAC = ("--module-path", "--upgrade-module-path", "--add-modules", "--limit-modules", "--add-reads",
             "--add-exports")
WITH_VALUES = (*FOR_JAVAC, "--class-path", "--add-opens", "--enable-native-access", "--source")


@dataclass(frozen=True)
class Program:
    name: str
    options: tuple[str, ...]
    words: tuple[str, ...]  # What to run, and its arguments.
    folder: Path | None = None  # To run in; or else an empty one.
    digest: str = ""  # Of its code and its command.
    about: str = ""

    def command(self, rounds: int) -> list[str]:
        """Without `rounds` it runs by itself, and not in the harness."""
        return [*self.options, *(["kelpie.Harness", str(rounds)] if rounds else []), *self.words]


def digest(paths: list[Path]) -> str:
    """Of the contents of those files, and of the classes in those folders."""
    files = [file for path in paths for file in (sorted(path.rglob("*.class")) if path.is_dir() else [path])]
    return hashlib.sha256(b"".join(hashlib.sha256(file.read_bytes()).digest()
                                   for file in files if file.is_file())).hexdigest()


def _take_options(words: list[str]) -> Options:
    """Removes the options from the start of `words`. Only those that take a value are parted from it."""
    options: Options = []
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


def _compile(source: Path, class_path: str, classes: Path, options: list[str], folder: Path) -> str:
    """As kelpie itself would. Returns the main class."""
    compiler = [*plain_java().command, "-cp", str(BIN / "vm/java/internal.jar"), "kelpie.internal.SourceCompiler"]
    if not source.is_file():
        raise Failure(f"cannot read {source}; check the path")
    if subprocess.run([*compiler, str(source), str(classes), f"{KELPIE_JAR}:{class_path}", *options], cwd=folder,
                      check=False).returncode:
        raise Failure("there is nothing to run")
    return (classes / "main").read_text()


def _jars_in(folder: Path) -> list[Path]:
    return sorted(folder.glob("*.[jJ][aA][rR]"))


def _manifest(jar: Path) -> dict[str, str]:
    try:
        with zipfile.ZipFile(jar) as archive:
            text = re.sub(r"\r?\n ", "", archive.read("META-INF/MANIFEST.MF").decode(errors="replace"))
    except (OSError, KeyError, zipfile.BadZipFile) as error:
        raise Failure(f"cannot read the jar {jar}: {error}") from None
    return {name.lower(): value.strip() for name, value in re.findall(r"^([\w-]+): (.*)", text, re.M)}


def _expose_main(options: Options, rest: list[str], code: list[Path]) -> None:
    """Puts the name of a class in place of that of a jar or a module, for the harness to call."""
    if ("-jar", None) in options:
        manifest = _manifest(code[0])
        if "main-class" not in manifest:
            raise Failure(f"{rest[0]} has no Main-Class in its manifest; use -cp and name the class")
        options.remove(("-jar", None))
        options += [(f"--{kind}", f"{package}=ALL-UNNAMED") for kind in ("add-exports", "add-opens")
                    for package in manifest.get(kind, "").split()] + [("--class-path", str(code[0]))]
        rest[0] = manifest["main-class"]
    elif ("-m", None) in options:
        module, _, rest[0] = rest[0].partition("/")
        if not rest[0]:
            raise Failure(f"to repeat a module, name its class too: -m {module}/package.Main")
        options.remove(("-m", None))
        options += [("--add-modules", module), ("--add-opens", f"{module}/{rest[0].rpartition('.')[0]}=ALL-UNNAMED")]
    rest[0] = rest[0].replace("/", ".")


def load(words: list[str], scratch: Path, warm: bool, folder: Path | None, jars: Sequence[Path] = ()) -> Program:
    """Paths in `words` begin at `folder`. A source file is compiled once. `jars` go after the class path."""
    rest = list(words)
    options = _take_options(rest)
    if not rest:
        raise Failure("nothing to run; give a class, a .java file or -jar app.jar")
    name = os.fsencode(shlex.join(rest)).decode(errors="replace")
    given = dict(options)
    base = folder or scratch
    class_path = given.get("--class-path") or (os.environ.get("CLASSPATH") or "." if folder else "")
    code = [base / rest[0]] if "-jar" in given else [
        path for entry in (base / entry for entry in class_path.split(":") if class_path)
        for path in (_jars_in(entry.parent) if entry.name == "*" else [entry])]
    own = Path(tempfile.mkdtemp(dir=scratch))
    before: list[Path] = []
    release = given.get("--source")
    if "-jar" not in given and "-m" not in given and (release or rest[0].endswith((".java", ".JAVA"))):
        for_javac = [f"{name}={value}" for name, value in options if name in FOR_JAVAC]
        if release and release != "17":
            for_javac.append(f"--release={release.removeprefix('1.')}")
        rest[0] = _compile(base / rest[0], ":".join(map(str, [*code, *jars])), own, for_javac, base)
        options = [option for option in options if option[0] != "--source"]
        before.append(own)
    modules = [path for entry in (given.get("--module-path") or "").split(":") if entry
               for path in (base / entry, *_jars_in(base / entry))]
    identity = digest([*before, *code, *jars, *modules]) + shlex.join(words) + str(folder)
    if warm:
        _expose_main(options, rest, code)
        class_path = dict(options).get("--class-path") or class_path
        if folder:
            exits.write_copies([*before, *code, *jars], own / "exits.jar")
            before.insert(0, own / "exits.jar")
    if before or jars:
        options = [option for option in options if option[0] != "--class-path"]
        options.append(("--class-path", ":".join(filter(None, map(str, [*before, class_path, *jars])))))
    return Program(name, tuple(word for option in options for word in option if word is not None), tuple(rest), folder,
                   hashlib.sha256(os.fsencode(identity)).hexdigest())
