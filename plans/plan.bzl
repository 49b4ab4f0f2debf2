"""The rule for a built-in plan."""

load("//tools/bazel:cc.bzl", "kelpie_library")

def builtin_plans(name, plans, visibility):
    """Makes a library of each folder in `plans`, and one called `name` that registers them all."""
    for plan in plans:
        kelpie_library(
            name = plan,
            srcs = native.glob([plan + "/*.cc", plan + "/*.h"]),
            deps = ["//gc"],
            # Nothing refers to a plan: it registers itself.
            alwayslink = True,
        )
    kelpie_library(name = name, deps = [":" + plan for plan in plans], visibility = visibility)
