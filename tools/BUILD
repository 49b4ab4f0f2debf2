exports_files(["new-plan"])

filegroup(
    name = "benchmark_sources",
    srcs = glob(["benchmark/**/*.py"]),
    visibility = ["//:__pkg__"],
)
