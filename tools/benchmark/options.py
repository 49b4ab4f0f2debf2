"""The options of kelpie-bench."""

import argparse
import math
import re
import shlex
from pathlib import Path

from .experiments.general import EXPERIMENTS
from .measure import HANG_SECONDS
from .suite import SIZES

USAGE = """%(prog)s [options] --suite
       %(prog)s [options] -- (-cp PATH Main | -jar app.jar | Program.java) [arguments]
       %(prog)s [options] --experiment=NAME,...
       %(prog)s --report=FOLDER"""
DESCRIPTION = """Compares collectors on a suite of programs or on one, at multiples of the minimum heap, and
writes a page of figures and tables. By default they are htm, stickyimmix, G1 and ZGC. To
resume, run the same command again."""
MOST_ROUNDS = 20
# For one program, for a suite, and with --quick.
DEFAULTS = {"multiples": ([1.5, 2, 3, 4, 6], [1.5, 2, 3], [2, 4]), "runs": (5, 5, 2), "warm": (0, MOST_ROUNDS, 3),
            "size": ("usual", "usual", "small"), "timeout": (HANG_SECONDS, 2 * HANG_SECONDS, 60)}


def positive(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise ValueError()
    return float(text)


def count(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) < 1 << 31:
        raise argparse.ArgumentTypeError("give a whole number, of at least 1")
    return int(text)


def multiples(text: str) -> list[float]:
    return [positive(word) for word in text.split(",")]


def names(text: str) -> list[str]:
    return text.split(",")


def size(text: str) -> int:
    if not (found := re.fullmatch(r"([1-9]\d*)([mg])b?", text.lower())):
        raise argparse.ArgumentTypeError("give a size like 64m or 2g")
    return int(found[1]) * (1024 if found[2] == "g" else 1)


def collectors(text: str) -> list[list[str]]:
    """Each is a name, and then its options."""
    listed, *options = shlex.split(text)
    return [[name, *options] for name in listed.split(",") if name]


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="kelpie-bench", usage=USAGE, description=DESCRIPTION, formatter_class=argparse.RawDescriptionHelpFormatter,
        epilog="experiments:\n" + "\n".join(f"  {name:15}{each.__doc__}" for name, each in EXPERIMENTS.items()))
    add = parser.add_argument_group("what to run").add_argument
    add("program", nargs="*", help="as for java; options such as -Dname=value go to every JVM")
    add("--suite", action="append", nargs="?", const="real", default=[], metavar="real|micro|FILE.toml",
        help="default: real; may be repeated")
    add("--only", action="extend", type=names, default=[], metavar="NAME,...",
        help="just those programs of the suite; or for an experiment, a class and its arguments")
    add("--size", choices=SIZES, help="of a suite's input (default: usual)")
    add("--quick", action="store_true",
        help="a first answer: small input, few runs and rounds, and ratios to htm")
    add("--describe", action="store_true", help="measure what each program keeps, allocates and stores, and no more")
    add("--experiment", action="extend", type=names, default=[], metavar="NAME,...", help="see below; or all")
    add("--report", type=Path, metavar="FOLDER", help="run nothing, and write the page for those results again")
    add = parser.add_argument_group("the collectors").add_argument
    add("--plan", action="extend", type=collectors, default=[], metavar="'NAME,... [OPTION...]'",
        help="Kelpie's plans, as in --plan=immix,lxr or --plan='htm --concurrent=all'; may be repeated")
    add("--plan-library", action="append", default=[], metavar="FILE.so|FILE.cc",
        help="compare its plans too, building it if need be; may be repeated")
    add("--hotspot", action="extend", type=collectors, default=[], metavar="'NAME,... [OPTION...]'",
        help="likewise HotSpot's Serial, Parallel, G1, Shenandoah, ZGC or Epsilon")
    add("--jdk", default="", metavar="HOME",
        help="for HotSpot (default: the JDK 17 that Kelpie uses; for an experiment, the newest)")
    add("--baseline", default="", metavar="NAME",
        help="for ratios, and a suite's minimum heaps (default: the first of HotSpot's, or else the first)")
    add = parser.add_argument_group("the method").add_argument
    add("--runs", type=count, metavar="N", help="of each collector in each heap (default: 5)")
    add("--warm", type=count, nargs="?", const=MOST_ROUNDS, metavar="ROUNDS",
        help=f"repeat main until compilation settles, at most {MOST_ROUNDS} times, and measure the last; "
             "a suite always does")
    add("--multiples", action="extend", type=multiples, metavar="X,...",
        help="default: 1.5,2,3,4,6; for a suite, 1.5,2,3")
    add("--min-heap", type=size, default=0, metavar="SIZE", help="take this as the minimum, and do not search")
    add("--search-all", action="store_true", help="for a suite, find every collector's minimum heap, to compare them")
    add("--timeout", type=positive, metavar="SECONDS",
        help=f"for one run (default: {HANG_SECONDS}; for a suite, twice that)")
    add("--ignore-output", action="store_true", help="let the program's output differ from run to run")
    add("--out", type=Path, default=Path("kelpie-bench-results"), metavar="FOLDER", help="default: %(default)s")
    return parser


def parse() -> argparse.Namespace:
    parser = _parser()
    options = parser.parse_args()
    if sum(map(bool, (options.program, options.suite, options.experiment, options.report))) != 1:
        parser.error("give one of --suite, a program after --, --experiment and --report")
    if not options.suite and (options.size or options.quick or options.describe or options.search_all):
        parser.error("--size, --quick, --describe and --search-all are for a --suite")
    if options.only and not options.suite and not options.experiment:
        parser.error("--only is for a --suite or an --experiment")
    if options.experiment and (options.plan or options.plan_library or options.hotspot or options.multiples
                               or options.warm or options.min_heap):
        parser.error("an experiment has its own collectors and heaps; to choose them, use --suite=micro")
    options.experiment = list(EXPERIMENTS) if options.experiment == ["all"] else options.experiment
    if unknown := [name for name in options.experiment if name not in EXPERIMENTS]:
        parser.error(f"unknown experiment {unknown[0]}; choose from {', '.join(EXPERIMENTS)}")
    if options.jdk and not (Path(options.jdk) / "bin/java").exists():
        parser.error(f"--jdk: there is no bin/java in {options.jdk}")
    options.jdk = options.jdk and str(Path(options.jdk).resolve())
    for name, defaults in DEFAULTS.items():
        setattr(options, name, getattr(options, name) or defaults[bool(options.suite) + options.quick])
    options.multiples = sorted(set(options.multiples))
    options.ratios_to = options.baseline
    if not options.plan and not options.hotspot:
        options.plan = collectors("htm" if options.quick else "htm,stickyimmix")
        options.hotspot = collectors("G1" if options.quick else "G1,ZGC")
        # In so few rounds G1 is not warm. It can give the heaps their sizes, but no fair ratio.
        options.ratios_to = options.baseline or ("htm" if options.quick else "")
    return options
