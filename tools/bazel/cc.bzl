"""C++ rules with Kelpie's language level and warnings."""

COPTS = [
    "-std=c++20",
    "-mpopcnt",
    # Or each call of a function that a plan library could replace would be indirect.
    "-fno-semantic-interposition",
    "-Wall",
    "-Wextra",
    "-Werror",
    "-Wno-missing-field-initializers",
    # Compiled code reads fields by offset. Without virtual bases, GCC and Clang define them all.
    "-Wno-invalid-offsetof",
]

def _define(rule, copts = [], deps = [], **kwargs):
    rule(
        copts = COPTS + ["-include tools/bazel/libraries.h"] + copts,
        deps = deps + [Label("//tools/bazel:libraries")],
        **kwargs
    )

def kelpie_library(name, **kwargs):
    _define(native.cc_library, name = name, linkstatic = True, **kwargs)

def kelpie_binary(name, **kwargs):
    _define(native.cc_binary, name = name, **kwargs)

def kelpie_test(name, linkopts = [], **kwargs):
    linkopts = ["-lgtest_main", "-lgtest"] + linkopts
    _define(native.cc_test, name = name, linkopts = linkopts, linkstatic = True, **kwargs)
