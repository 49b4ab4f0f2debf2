load("//examples:real/jars.bzl", "REAL_PROGRAM_JARS")
load("//tools/bazel:cc.bzl", "kelpie_library")

kelpie_library(
    name = "support",
    testonly = True,
    srcs = ["run.cc"],
    hdrs = ["run.h"],
    data = [
        "//:kelpie",
        "//examples",
        "//examples:real_programs",
        "//tests/java:programs",
        "//tools/bazel:jdk.sh",
        "//vm/java:kelpie",
    ],
    local_defines = ["KELPIE_REAL_PROGRAM_JARS=\\\"%s\\\"" % ":".join(REAL_PROGRAM_JARS)],
    visibility = ["//tests:__subpackages__"],
    deps = [":names"],
)

kelpie_library(
    name = "names",
    testonly = True,
    hdrs = ["names.h"],
    visibility = ["//tests:__subpackages__"],
)

kelpie_library(
    name = "negative_control",
    testonly = True,
    hdrs = ["negative_control.h"],
    visibility = ["//tests:__subpackages__"],
    deps = [":support"],
)
