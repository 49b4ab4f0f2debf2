"""The rules for plans."""

load("//tools/bazel:cc.bzl", "kelpie_binary", "kelpie_library")

def builtin_plans(name, plans, visibility):
    """Makes a library of each folder in `plans`, and one called `name` that registers them all."""
    for plan in plans:
        kelpie_library(
            name = plan,
            srcs = native.glob([plan + "/*.cc"]),
            hdrs = native.glob([plan + "/*.h"]),
            visibility = ["//tests:__subpackages__"],
            deps = ["//gc"],
            # Nothing refers to a plan: it registers itself.
            alwayslink = True,
        )
    kelpie_library(
        name = name,
        linkopts = ["-Wl,--version-script=$(location private.lds)"],
        deps = [":" + plan for plan in plans] + ["private.lds"],
        visibility = visibility,
    )

def plan_library(name, deps = [], **kwargs):
    """Makes a shared library for --plan-library. The name is its file's, as in "libmine.so"."""

    # Only the headers: it uses the toolkit of the program that loads it.
    kelpie_binary(name = name, linkshared = True, deps = deps + [Label("//gc:headers")], **kwargs)
