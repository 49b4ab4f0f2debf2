"""Negative controls: builds of kelpie with one protection taken out."""

load("//tools/bazel:cc.bzl", "kelpie_binary")

def mutant(name, source, remove):
    """Links kelpie with a copy of `source` that lacks the one line containing `remove`.

    The product thus has no switch for it. The build fails unless exactly one line matches.
    """
    native.genrule(
        name = name + "_source",
        srcs = [source],
        outs = [name + ".cc"],
        cmd = "[ $$(grep -cF '{0}' $<) = 1 ] && grep -vF '{0}' $< > $@".format(remove),
    )
    kelpie_binary(
        name = name,
        testonly = True,
        srcs = [name + ".cc"],
        copts = ["-Wno-unused", "-Wno-unused-parameter", "-DASMJIT_STATIC"],
        # The first definition wins, and the binary's own sources come first.
        linkopts = ["-rdynamic", "-Wl,-z,now", "-Wl,--allow-multiple-definition"],
        deps = ["//plans", "//vm/launcher"],
    )
