#!/usr/bin/python3
"""Measures how much one RTM transaction can read or write."""

import argparse
import csv
import io
import os
import re
import subprocess
import sys
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

COLUMNS = ["htm", "access", "bits", "state", "bytes", "success_rate", "attempts_until_commit"]
NEVER = 9  # One more than the attempts that are made.
# By the kind of access, and then by state: the bytes, success rate and attempts of each size.
Results = dict[str, dict[str, list[tuple[int, float, int]]]]


def amount(text: str) -> int:
    found = re.fullmatch(r"([1-9]\d*)([kmg]?)", text.lower())
    if not found or (number := int(found[1]) << 10 * " kmg".index(found[2] or " ")) > 1 << 30:
        raise argparse.ArgumentTypeError(f"{text} will not do; give a number such as 50 or 48k, up to 1g")
    return number


def output(text: str) -> Path:
    path = Path(os.environ.get("BUILD_WORKING_DIRECTORY", ".")) / text  # `bazel run` changes the folder.
    if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise argparse.ArgumentTypeError(f"cannot write {text}")
    return path


def print_table(results: Results) -> None:
    print("Each cell is the share of first attempts that commit, and the median attempts until one does.")
    for title, states in results.items():
        print(f"\n{title:14}" + "".join(f"{state:>13}" for state in states))
        for cells in zip(*states.values()):
            print(f"{cells[0][0] / 1024:11,g} KB"
                  + "".join(f"{rate:7.0%} {'never' if tries == NEVER else tries:>5}" for _, rate, tries in cells))


def plot(source: str, results: Results) -> str:
    figure = Figure(figsize=(10, 0.6 + 2.4 * len(results)), layout="constrained")
    for (title, states), (left, right) in zip(results.items(), figure.subplots(len(results), 2, squeeze=False)):
        for (state, points), marker in zip(states.items(), "osx^+"):
            sizes, rates, tries = zip(*((size / 1024, 100 * rate, tries) for size, rate, tries in points))
            left.semilogx(sizes, rates, marker=marker, fillstyle="none", label=state)
            right.semilogx(sizes, tries, marker=marker, fillstyle="none")
        left.set(title=f"{title}: success rate", xlabel="size (KB)", ylabel="first attempts that commit (%)")
        right.set(title=f"{title}: attempts until commit", xlabel="size (KB)", ylabel=f"median ({NEVER} is never)")
    figure.axes[0].legend(fontsize=8)
    figure.suptitle(source, fontsize=8)
    with rc_context({"svg.fonttype": "none"}), io.StringIO() as text:
        figure.savefig(text, format="svg", metadata={"Date": None})
        return text.getvalue()


def main() -> int:
    parser = argparse.ArgumentParser(prog="capacity", description=__doc__)
    add = parser.add_argument
    add("--htm", choices=["rtm", "emulated"], help="default: rtm if there is any, else emulated")
    add("--access", choices=["read", "write"], help="default: both")
    add("--bits", choices=["32", "64"], help="of each access; default: both")
    add("--max-size", type=amount, metavar="SIZE", help="default: 1.25 times the cache that bounds that kind of access")
    add("--trials", type=amount, metavar="N", help="for each size and state (default: 50, or 3 emulated)")
    add("--emulator", action="append", default=[], metavar="NAME=VALUE", help="as for kelpie, one setting each time")
    add("--csv", type=output, metavar="FILE")
    add("--plot", type=output, metavar="FILE.svg")
    options = parser.parse_args()
    words = [str(word or "") for word in (options.htm, options.access, options.bits, options.max_size, options.trials)]
    trials = subprocess.run([Path(sys.argv[0]).with_name("trials"), *words, *options.emulator], stdout=subprocess.PIPE,
                            text=True, check=False)
    if trials.returncode:
        return trials.returncode
    source, *rows = trials.stdout.splitlines()
    results: Results = {}
    for _, access, bits, state, size, rate, tries in csv.reader(rows):
        results.setdefault(f"{bits}-bit {access}s", {}).setdefault(state, []).append(
            (int(size), float(rate), int(tries or NEVER)))
    print(source)
    print_table(results)
    if options.csv:
        options.csv.write_text("\n".join([",".join(COLUMNS), *rows, ""]))
    if options.plot:
        options.plot.write_text(plot(source, results), encoding="utf-8")
    return 0


sys.exit(main())
