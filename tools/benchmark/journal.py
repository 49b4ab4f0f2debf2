"""Keeps each run as it ends, so that a comparison can be resumed."""

import fcntl
import json
import os
from pathlib import Path
from typing import Any

from .errors import Failure

Run = dict[str, Any]
NAME = "kelpie-bench.jsonl"


def read(folder: Path) -> list[Run]:
    """The settings, and then the runs. What follows the end of the last line was cut short."""
    try:
        return [dict(json.loads(line)) for line in (folder / NAME).read_bytes().rpartition(b"\n")[0].splitlines()]
    except (ValueError, TypeError):
        raise Failure(f"{folder / NAME} is damaged; remove {folder}, or give another --out") from None


class Journal:
    """A file of JSON lines: the settings, and then the runs."""

    def __init__(self, folder: Path, settings: Run, facts: Run) -> None:
        """The settings must be those of any runs that it has. The facts are only kept with them."""
        self.folder = folder
        path = folder / NAME
        folder.mkdir(parents=True, exist_ok=True)
        if not path.exists() and any(folder.iterdir()):
            raise Failure(f"{folder} has other files in it; give --out a new or empty folder")
        self._file = path.open("a+b")
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise Failure(f"another kelpie-bench is using {folder}") from None
        lines = read(folder)
        self.runs = lines[1:]
        if self.runs and (changed := [key for key, value in settings.items() if lines[0].get(key) != value]):
            raise Failure(f"{folder} has results from before a change of {' and '.join(changed)}; "
                          "remove it, or give another --out")
        self._file.truncate(path.read_bytes().rfind(b"\n") + 1 if self.runs else 0)
        if not self.runs:
            self._write(settings | facts)

    def _write(self, line: Run) -> None:
        self._file.write(json.dumps(line).encode() + b"\n")
        self._file.flush()
        os.fsync(self._file.fileno())

    def find(self, key: Run) -> Run | None:
        return next((run for run in self.runs if key.items() <= run.items()), None)

    def add(self, run: Run) -> None:
        self._write(run)
        self.runs.append(run)

    def discard(self) -> None:
        """What went wrong stays in failures/."""
        self._file.truncate(0)
