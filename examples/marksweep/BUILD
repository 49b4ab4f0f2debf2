load("//plans:plan.bzl", "plan_library")

package(default_visibility = ["//visibility:public"])

plan_library(
    name = "libmarksweep.so",
    srcs = ["marksweep.cc"],
)

exports_files(["marksweep.cc"])
