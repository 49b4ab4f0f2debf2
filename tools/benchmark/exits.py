"""Keeps System.exit() from ending the JVM after a program's first round."""

import struct
import zipfile
from collections.abc import Iterator
from pathlib import Path

UTF8, LONG, DOUBLE, CLASS, METHOD = 1, 5, 6, 7, 10
# The bytes after each other tag of a constant (JVMS 4.4).
SIZES = {3: 4, 4: 4, LONG: 8, DOUBLE: 8, CLASS: 2, 8: 2, 9: 4, METHOD: 4, 11: 4, 12: 4, 15: 3, 16: 2, 17: 4, 18: 4,
         19: 2, 20: 2}
HARNESS = b"kelpie/Harness"


def redirected(data: bytes) -> bytes | None:
    """The class file with kelpie.Harness.exit in place of System.exit, if it names that."""
    def number(at: int) -> int:
        return int.from_bytes(data[at:at + 2], "big")

    def text(index: int) -> bytes:
        return data[starts[index] + 3:starts[index] + 3 + number(starts[index] + 1)]

    count, starts, end = number(8), [0], 10
    while len(starts) < count:
        tag = data[end]
        starts += [end] * (2 if tag in (LONG, DOUBLE) else 1)
        end += 1 + (2 + number(end + 1) if tag == UTF8 else SIZES[tag])
    calls = [at for at in starts[1:] if data[at] == METHOD and text(number(starts[number(at + 3)] + 1)) == b"exit"
             and text(number(starts[number(at + 1)] + 1)) == b"java/lang/System"]
    if not calls:
        return None
    edited = bytearray(data[:end] + struct.pack(">BH", UTF8, len(HARNESS)) + HARNESS + struct.pack(">BH", CLASS, count)
                       + data[end:])
    struct.pack_into(">H", edited, 8, count + 2)
    for at in calls:
        struct.pack_into(">H", edited, at + 1, count + 1)
    return bytes(edited)


def _classes(entry: Path) -> Iterator[tuple[str, bytes]]:
    if entry.is_dir():
        yield from ((str(file.relative_to(entry)), file.read_bytes()) for file in entry.rglob("*.class"))
    elif zipfile.is_zipfile(entry):
        with zipfile.ZipFile(entry) as jar:
            yield from ((name, jar.read(name)) for name in jar.namelist() if name.endswith(".class"))


def write_copies(class_path: list[Path], jar: Path) -> None:
    """Writes a jar that is to go before that class path. It has a changed copy of each class that exits."""
    seen: set[str] = set()
    with zipfile.ZipFile(jar, "w") as copies:
        for name, data in (each for entry in class_path for each in _classes(entry)):
            try:
                if name not in seen and b"\0\4exit" in data and (copy := redirected(data)):
                    copies.writestr(name, copy)
            except (LookupError, struct.error):
                pass  # If the program needs this class, the JVM will say what is wrong with it.
            seen.add(name)
