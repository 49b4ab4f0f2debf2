"""Negative controls: builds of kelpie with one protection taken out."""

load("//tools/bazel:cc.bzl", "kelpie_binary")

def mutant(name, edits, srcs = [], linkopts = []):
    """Links kelpie with altered copies of some sources. Each edit is (source, old text, new text).

    The product thus has no switch for it. The build fails unless exactly one line has the old text.
    """
    copies = ["%s_%d.cc" % (name, i) for i in range(len(edits))]
    for copy, (source, old, new) in zip(copies, edits):
        native.genrule(
            name = "make_" + copy,
            srcs = [source],
            outs = [copy],
            cmd = """old='{}' text=$$(cat $<); [ $$(grep -cF "$$old" $<) = 1 ] && echo "$${{text/"$$old"/'{}'}}" > $@""".format(old, new),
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
