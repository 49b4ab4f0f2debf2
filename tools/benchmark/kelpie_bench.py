"""The kelpie-bench command."""

import signal
import sys
import tempfile
from pathlib import Path

from .comparison import Comparison
from .errors import Failure
from .experiments import general
from .options import parse
from .report import Report
from .subjects import newest_jdk


def main() -> int:
    options = parse()
    for stop in (signal.SIGTERM, signal.SIGTSTP):  # To be suspended would spoil a run's time.
        signal.signal(stop, signal.default_int_handler)
    try:
        if options.report:
            return 0 if Report(options.report, options.baseline).write() else 1
        if options.experiment:
            general.run(options.experiment, options.only, options.jdk or newest_jdk(), options.runs, options.out)
            return 0
        with tempfile.TemporaryDirectory() as scratch:
            return 0 if Comparison(options, Path(scratch)).run() else 1
    except (Failure, OSError) as error:
        print(f"kelpie-bench: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        resume = "" if options.experiment else "; run the same command again to resume"
        print(f"\nkelpie-bench: interrupted{resume}", file=sys.stderr)
        return 130


if __name__ == "__main__":
    sys.exit(main())
