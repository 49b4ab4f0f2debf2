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

def kelpie_library(name, copts = [], **kwargs):
    native.cc_library(name = name, copts = COPTS + copts, linkstatic = True, **kwargs)

def kelpie_binary(name, copts = [], **kwargs):
    native.cc_binary(name = name, copts = COPTS + copts, **kwargs)

def kelpie_test(name, linkopts = [], **kwargs):
    native.cc_test(
        name = name,
        copts = COPTS,
        linkopts = ["-lgtest_main", "-lgtest"] + linkopts,
        linkstatic = True,
        **kwargs
    )
