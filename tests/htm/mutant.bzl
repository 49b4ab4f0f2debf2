"""Negative controls: builds of kelpie with one protection taken out."""

load("//tools/bazel:cc.bzl", "kelpie_binary")

_EDIT = """old='{}' new='{}'; [ $$(grep -cF "$$old" <<<"$$text") = 1 ]; text=$${{text/"$$old"/"$$new"}};"""

def mutant(name, edits, srcs = [], linkopts = []):
    """Links kelpie with altered copies of some sources. Each edit is (source, old text, new text).

    The product thus has no switch for it. The build fails unless exactly one line has the old text.
    To alter a header, give a list as the source: the headers in order, and then a file that includes them.
    """
    by_source = {}
    for source, old, new in edits:
        files = tuple(source) if type(source) == "list" else (source,)
        by_source.setdefault(files, []).append(_EDIT.format(old, new))
    copies = ["%s_%d.cc" % (name, i) for i in range(len(by_source))]
    for copy, (files, commands) in zip(copies, by_source.items()):
        headers = "".join(["\\|^#include .*/%s|d; " % file.rpartition("/")[2] for file in files[:-1]])
        native.genrule(
            name = "make_" + copy,
            srcs = list(files),
            outs = [copy],
            cmd = """set -e; text=$$(sed '{}/^#pragma once/d' $(SRCS)); {} echo "$$text" > $@""".format(headers, " ".join(commands)),
        )
    kelpie_binary(
        name = name,
        testonly = True,
        srcs = copies + srcs,
        copts = ["-w", "-DASMJIT_STATIC"],
        # The first definition wins, and the binary's own sources come first.
        linkopts = ["-rdynamic", "-Wl,-z,now", "-Wl,--allow-multiple-definition"] + linkopts,
        deps = ["//plans", "//vm/launcher"],
    )
