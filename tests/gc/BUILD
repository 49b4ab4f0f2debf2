load("//tools/bazel:cc.bzl", "kelpie_library", "kelpie_test")

kelpie_library(
    name = "mock_runtime",
    testonly = True,
    srcs = [
        "mock_runtime.cc",
        "random_graph.cc",
        "shared_graph.cc",
    ],
    hdrs = [
        "mock_runtime.h",
        "random_graph.h",
        "shared_graph.h",
    ],
    visibility = ["//tests:__subpackages__"],
    deps = ["//gc"],
)

kelpie_test(
    name = "parts_test",
    srcs = [
        "container_test.cc",
        "meter_test.cc",
        "parts_test.cc",
        "payoff_test.cc",
        "trace_test.cc",
    ],
    tags = ["sanitize"],
    deps = [
        ":mock_runtime",
        "//gc/report:utilisation",
        "//plans",
        "//plans:htm",
    ],
)

kelpie_test(
    name = "rtm_test",
    srcs = ["rtm_test.cc"],
    deps = [
        "//gc",
        "//gc/rtm/emulator",
    ],
)

kelpie_test(
    name = "brief_pause_test",
    srcs = ["brief_pause_test.cc"],
    deps = ["//gc"],
)
