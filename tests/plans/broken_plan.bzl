"""Negative controls: plans with one protection taken out."""

load("//plans:plan.bzl", "plan_library")

def broken_plan(name, plan, files, old, new):
    """Makes libNAME.so, with a plan called "broken": `plan` with the text `old` changed to `new`.

    `files` are those of the plan's folder, each after those that it includes. The build fails unless
    exactly one line has the old text.
    """
    native.genrule(
        name = "make_" + name,
        srcs = ["//plans:%s/%s" % (plan, file) for file in files],
        outs = [name + ".cc"],
        cmd = """old='{old}' new='{new}' text=$$(sed '/^#include "plans/d; /^#pragma once/d; s/name = "{plan}"/name = "broken"/; s/kelpie::plans/kelpie::broken/' $(SRCS));
            [ $$(grep -cF "$$old" <<<"$$text") = 1 ] && echo "$${{text/"$$old"/"$$new"}}" > $@""".format(old = old, new = new, plan = plan),
    )
    plan_library(name = "lib%s.so" % name, testonly = True, srcs = [name + ".cc"], copts = ["-O1", "-w"])
