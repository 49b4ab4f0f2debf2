"""Negative controls: plans with one protection taken out."""

load("//plans:plan.bzl", "plan_library")

_EDIT = """old='{}' new='{}'; [ $$(grep -cF "$$old" <<<"$$text") = 1 ]; text=$${{text/"$$old"/"$$new"}};"""

def broken_plan(name, plan, files, edits):
    """Makes libNAME.so, with a plan called "broken": `plan` with some texts changed.

    `files` are the plan's, each after those that it includes. `edits` has each old text, and then
    the new one. The build fails unless exactly one line has the old text. Each is so quick to
    fail that it is not worth optimising.
    """
    commands = [_EDIT.format(edits[i], edits[i + 1]) for i in range(0, len(edits), 2)]
    native.genrule(
        name = "make_" + name,
        srcs = [file if ":" in file else "//plans:%s/%s" % (plan, file) for file in files],
        outs = [name + ".cc"],
        cmd = """set -e; text=$$(sed '/^#include "plans/d; /^#pragma once/d; s/name = "{plan}"/name = "broken"/' $(SRCS));
            {commands} echo "$$text" > $@""".format(commands = " ".join(commands), plan = plan),
    )
    plan_library(name = "lib%s.so" % name, testonly = True, srcs = [name + ".cc"], copts = ["-O0", "-w"])
