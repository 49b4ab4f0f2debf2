load(":plan.bzl", "builtin_plans")

builtin_plans(
    name = "plans",
    plans = [
        "htm",
        "region",
        "semispace",
    ],
    visibility = [
        "//:__pkg__",
        "//tests:__subpackages__",
    ],
)
