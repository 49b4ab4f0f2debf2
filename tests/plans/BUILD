load("//plans:plan.bzl", "plan_library")
load("//tools/bazel:cc.bzl", "kelpie_test")
load(":broken_plan.bzl", "broken_plan")

kelpie_test(
    name = "plans_test",
    srcs = [
        "generations_test.cc",
        "plans_test.cc",
    ],
    tags = ["sanitize"],
    deps = [
        "//plans",
        "//tests/gc:mock_runtime",
    ],
)

kelpie_test(
    name = "schedule_test",
    srcs = ["schedule_test.cc"],
    deps = [
        "//plans",
        "//tests/gc:mock_runtime",
    ],
)

plan_library(
    name = "libwatchful.so",
    srcs = ["watchful.cc"],
    visibility = ["//tests:__subpackages__"],
)

plan_library(
    name = "libreleased.so",
    srcs = ["released_htm.cc"],
)

FILES = {
    "chihuahua": ["forwarding_word.h", "mover.h", "mover.cc", "chihuahua.cc"],
    "collie": ["views.h", "referrers.h", "referrers.cc", "transplanter.h", "transplanter.cc", "collie.cc"],
    "generational": ["generational.cc"],
    "stm": ["record.h", "block.h", "block.cc", "stm.cc"],
}

# The plan, the text to change, and what to change it to.
BROKEN = {
    "missed_root": ("generational", "trace.VisitRoots();", ""),
    "missing_barrier": ("generational", "SetBarriers({.reference_write = {WriteReference, filter, gc::Filter::Never()}});", ""),
    "greedy_filter": ("generational", "{WriteReference, filter,", "{WriteReference, filter.SkipIfZero(Probe::SlotAddress().And(Probe::Constant(16))),"),
    "early_free": ("generational", "collection.set_partial();", "collection.set_partial(); heap().large_space().Sweep(heap().arena().era());"),
    "chihuahua_without_transactions": ("chihuahua", "heap_.transactions().Try(worker_, ", "[this](auto body) { heap_.transactions().processor().Engage(); body(); return gc::htm::kStarted; }("),
    "chihuahua_without_spoiling": ("chihuahua", "(seen & ~kForwarding)", "seen"),
    "chihuahua_healing_plainly": ("chihuahua", "std::atomic_ref(*gc::At<uint64_t>(real.slot)).compare_exchange_strong(loaded, current);", "gc::Slot(real.slot).Store(gc::Ref(current));"),
    "collie_without_pinning_stores": ("collie", "plan.referrers_.Pin(Ref(access.value));", ";"),
    "collie_without_pinning_loads": ("collie", "plan.referrers_.Pin(object);", ";"),
    "stm_without_versions": ("stm", "record.UnlockAfter(plan.memory_.clock.load());", "record.Unlock();"),
    "stm_without_validation": ("stm", "record.version() == read.version", "true"),
}

[broken_plan(name, plan, FILES[plan], old, new) for name, (plan, old, new) in BROKEN.items()]

kelpie_test(
    name = "vm_test",
    size = "large",
    srcs = [
        "memory_test.cc",
        "vm_test.cc",
    ],
    data = ["lib%s.so" % name for name in BROKEN] + [
        "libreleased.so",
        "//examples/marksweep:libmarksweep.so",
    ],
    linkopts = ["-lgmock"],
    deps = [
        "//tests/support",
        "//tests/support:negative_control",
    ],
)
