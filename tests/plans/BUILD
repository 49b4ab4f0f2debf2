load("//tools/bazel:cc.bzl", "kelpie_binary", "kelpie_test")

kelpie_test(
    name = "plans_test",
    srcs = ["plans_test.cc"],
    tags = ["sanitize"],
    deps = [
        "//plans",
        "//tests/gc:mock_runtime",
    ],
)

kelpie_test(
    name = "seeded_test",
    srcs = ["seeded_test.cc"],
    deps = [
        "//plans",
        "//tests/gc:mock_runtime",
    ],
)

kelpie_binary(
    name = "libwatchful.so",
    srcs = ["watchful.cc"],
    linkshared = True,
    visibility = ["//tests:__subpackages__"],
    deps = ["//gc:headers"],
)
