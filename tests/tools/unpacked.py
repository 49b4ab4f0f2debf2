"""kelpie-bench, as the package has it, unpacked in a folder with an awkward name."""

import csv
import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

RUNFILES = Path.cwd()
TEMPORARY = Path(os.environ["TEST_TMPDIR"])
USR = TEMPORARY / "un pâcked/usr"
HOME = USR / "lib/kelpie"
COMMAND = str(USR / "bin/kelpie-bench")

subprocess.run(["dpkg-deb", "--extract", RUNFILES / "kelpie.deb", USR.parent], check=True)
JDK = subprocess.check_output([HOME / "tools/bazel/jdk.sh"], text=True).strip()
os.environ |= {"MPLCONFIGDIR": str(TEMPORARY / "matplotlib"), "TMPDIR": str(TEMPORARY), "KELPIE_JDK": JDK,
               "LC_ALL": "C.UTF-8"}
sys.path.insert(0, str(HOME / "tools"))


class InFolder(unittest.TestCase):
    def setUp(self):
        os.chdir(tempfile.mkdtemp(prefix="my fôlder "))
        os.environ["XDG_CACHE_HOME"] = tempfile.mkdtemp()

    def rows(self, name):
        with open(name, encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    def bench(self, *words, status=0):
        outcome = subprocess.run([COMMAND, "--out=out", *words], capture_output=True, text=True, check=False)
        self.assertEqual(outcome.returncode, status, outcome.stderr)
        self.assertNotIn("UserWarning", outcome.stderr)
        return outcome.stdout + outcome.stderr
