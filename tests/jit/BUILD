load("//tests/htm:mutant.bzl", "mutant")
load("//tools/bazel:cc.bzl", "kelpie_test")

# Negative controls for the random programs and the checker.
mutant("with_dead_code", [
    ("//jit:opt/value_numbering.cc", "failing_ = &node;", ";"),
    ("//jit:opt/escape_analysis.cc", "klass.IsSubtypeOf(*access.field->holder)", "true"),
])

mutant("with_overflow_at_stand_ins", [
    ("//jit:front/parser.cc", "if (entry_point_->reason != Reason::kException)", "if (entry_point_->reason == Reason::kHotLoop) b_.Poll(Helper::kEntryPoll); if (entry_point_->reason != Reason::kException)"),
    ("//vm:execution/optimising.cc", "optimised && HasRoomFor(t, method)", "optimised"),
])

kelpie_test(
    name = "random_programs_test",
    size = "large",
    srcs = ["random_programs_test.cc"],
    data = [
        ":with_dead_code",
        ":with_overflow_at_stand_ins",
        "//tests/plans:libwatchful.so",
    ],
    linkopts = ["-lgmock"],
    deps = ["//tests/support"],
)

kelpie_test(
    name = "checker_test",
    srcs = ["checker_test.cc"],
    linkopts = ["-lgmock"],
    deps = ["//jit"],
)

kelpie_test(
    name = "compiler_test",
    size = "large",
    srcs = [
        "compiler_test.cc",
        "passes_test.cc",
    ],
    data = ["//tests/plans:libwatchful.so"],
    linkopts = ["-lgmock"],
    deps = ["//tests/support"],
)

kelpie_test(
    name = "code_test",
    srcs = ["code_test.cc"],
    deps = ["//jit"],
)
