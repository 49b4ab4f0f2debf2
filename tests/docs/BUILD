sh_test(
    name = "tutorial_test",
    srcs = ["tutorial_test.sh"],
    data = [
        "//:docs/writing-a-plan.md",
        "//plans:generational/generational.cc",
        "//plans:immix/immix.cc",
        "//plans:nogc/nogc.cc",
        "//gc:trace/mark_or_copy.h",
        "//plans:semispace/semispace.cc",
    ],
)
