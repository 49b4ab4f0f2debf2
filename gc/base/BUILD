load("//tools/bazel:cc.bzl", "kelpie_library")

# Threads, time, memory and messages. Knows nothing of objects.
kelpie_library(
    name = "base",
    srcs = glob(["*.cc"]),
    hdrs = glob(["*.h"]),
    linkopts = [
        "-l:libboost_context.a",
        "-lspdlog",
        "-lfmt",
        "-pthread",
    ],
    local_defines = [
        "SPDLOG_COMPILED_LIB",
        "SPDLOG_FMT_EXTERNAL",
        "SPDLOG_SHARED_LIB",
    ],
    visibility = ["//visibility:public"],
    alwayslink = True,
)

kelpie_library(
    name = "headers",
    hdrs = glob(["*.h"]),
    visibility = ["//gc:__pkg__"],
)

filegroup(
    name = "header_files",
    srcs = glob(["*.h"]),
    visibility = ["//gc:__pkg__"],
)
