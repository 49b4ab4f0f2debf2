"""The command line of tools/rtm-report."""

import argparse
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable
from html import escape
from pathlib import Path

from . import machine
from .errors import Failure
from .experiments.results import Results
from .experiments.subjects import Choices, why_no_rtm
from .experiments.transactions import TINY_SERVER, transactions
from .page import Page
from .subjects import BIN, ROOT

TITLE = "Kelpie's transactions"


def _run(*command: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run(command, cwd=ROOT, stdin=subprocess.DEVNULL, capture_output=True, check=False, text=True,
                          errors="replace")


def _describe_machine(page: Page, options: argparse.Namespace, _folder: Path) -> None:
    page.add("p", "Measured on this processor's RTM." if options.htm == "rtm" else
             "Every result here is the emulator's. None is from RTM hardware.")
    page.add_table([["Part", "Is"], *([part, value] for part, value in machine.describe().items())])


def _check(page: Page, options: argparse.Namespace, _folder: Path) -> None:
    on_hardware = options.htm == "rtm"
    rounds = 22 if options.quick else 200
    page.add("p", f"RTM's rules, and then {rounds} runs of multi-threaded programs under --stress --verify.")
    outcomes = [_run("bazel", "test", "--nocache_test_results", "--test_output=all", "--test_timeout=7200",
                     f"--test_env=KELPIE_SEEDS={rounds}", f"--test_filter={cases}", target)
                for target, cases in (("//tests/gc:rtm_test", "*/hardware" if on_hardware else "*/emulated"),
                                      ("//tests/htm:transactions_test", "Hardware.*" if on_hardware else "Seeds.*"))]
    cases = re.findall(r"^\[ +(OK|FAILED|SKIPPED) +\] ([\w./]+).* \(\d+ ms\)$",
                       "".join(outcome.stdout for outcome in outcomes), re.M)
    page.add_table([["Test", "Result"], *([name, result] for result, name in cases)])
    if any(outcome.returncode for outcome in outcomes) or {result for result, _ in cases} != {"OK"}:
        raise Failure("".join(outcome.stdout or outcome.stderr for outcome in outcomes))


def _compare(page: Page, options: argparse.Namespace, folder: Path) -> None:
    results = Results(folder, "transactions", 1 if options.quick else 3)
    transactions(results, Choices([TINY_SERVER] if options.quick else [], "", options.htm))
    page.add("p", f"Each cell is the median and the range of {results.repeats} run(s). A pause is any time that a "
                  "thread is held. A fallback is a batch that was published in a pause.")
    for title, rows in results.tables:
        page.add("h3", title)
        page.add_table(rows)


def _measure_capacity(page: Page, options: argparse.Namespace, folder: Path) -> None:
    settings = ["--emulator=replacement=qlru", "--emulator=read-cache=1m"] if options.htm == "emulated" else []
    outcome = _run(str(BIN / "tools/capacity/capacity"), f"--htm={options.htm}", f"--plot={folder}/capacity.svg",
                   *settings, *(["--max-size=48k", "--trials=1"] if options.quick else []))
    if outcome.returncode:
        raise Failure(outcome.stderr)
    page.add_svg(folder / "capacity.svg", "The share of transactions that commit, against their size")
    page.add("pre", outcome.stdout)


SECTIONS: dict[str, Callable[[Page, argparse.Namespace, Path], None]] = {
    "The machine": _describe_machine, "Is the protocol sound here?": _check,
    "With transactions and without": _compare, "How much a transaction can hold": _measure_capacity}


def _fill(page: Page, options: argparse.Namespace, folder: Path) -> bool:
    """Returns whether every section went well. One that fails says so, and the rest go on."""
    well = True
    for title, section in SECTIONS.items():
        print(f"== {title}", file=sys.stderr)
        page.add("h2", title)
        try:
            section(page, options, folder)
        except Failure as failure:
            well = False
            print(failure, file=sys.stderr)
            page.add("h3", "This failed")
            page.add("pre", str(failure).replace(str(ROOT), ".").replace(str(Path.home()), "~"))
    return well


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="tools/rtm-report",
        description="Checks htm's protocol on this machine's RTM, measures it against --htm=off, runs the capacity "
                    "study, and writes one page to share. The page names the processor and the kernel, but not you.")
    parser.add_argument("--htm", choices=["rtm", "emulated"], default="rtm", help="default: rtm")
    parser.add_argument("--quick", action="store_true", help="a little of each, in about a minute")
    parser.add_argument("--out", type=Path, default=Path("rtm-report.html"), help="default: rtm-report.html")
    options = parser.parse_args()
    if options.htm == "rtm" and (why := why_no_rtm()):
        parser.error(re.sub("^.*--htm=rtm: |; use .*", "", why) + "; --htm=emulated shows what the page is like")
    out = options.out.resolve()
    try:
        if out.exists() and not (out.is_file() and (out.stat().st_size == 0 or f"<title>{escape(TITLE)}"
                                                    in out.read_text(errors="replace"))):
            parser.error(f"--out: {options.out} is not an earlier report, so it will not be replaced")
        with tempfile.TemporaryDirectory(dir=out.parent) as name:
            page = Page(TITLE)
            well = _fill(page, options, Path(name))
            whole = Path(name) / "page.html"
            whole.write_text(page.html(), encoding="utf-8")
            whole.replace(out)
    except OSError as error:
        print(f"tools/rtm-report: cannot write {options.out}: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    print(f"The page is {options.out}" + ("" if well else ", and part of it failed"), file=sys.stderr)
    return 0 if well else 1


if __name__ == "__main__":
    sys.exit(main())
