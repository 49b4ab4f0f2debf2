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
    name = "libshadow.so",
    srcs = ["shadow.cc"],
)

plan_library(
    name = "libsticky.so",
    srcs = ["sticky.cc"],
)

plan_library(
    name = "libhandmade.so",
    srcs = ["handmade.cc"],
)

kelpie_test(
    name = "own_tracer_test",
    srcs = ["own_tracer_test.cc"],
    data = [
        "libhandmade.so",
        "libsticky.so",
    ],
    linkopts = ["-lgmock"],
    deps = ["//tests/support"],
)

FILES = {
    "chihuahua": ["forwarding_word.h", "mover.h", "mover.cc", "chihuahua.cc"],
    "collie": ["views.h", "referrers.h", "referrers.cc", "transplanter.h", "transplanter.cc", "collie.cc"],
    "generational": ["generational.cc"],
    "immix": ["immix.cc"],
    "lxr": ["decrements.h", "counts.h", "counts.cc", "lxr.cc"],
    "marksweep": ["//examples/marksweep:marksweep.cc"],
    "sapphire": ["copier.h", "copier.cc", "sapphire.cc"],
    "shenandoah": ["//examples/shenandoah:shenandoah.cc"],
    "sticky": [":sticky.cc"],
    "stickyimmix": ["//plans:immix/immix.cc"],
    "stm": ["record.h", "block.h", "block.cc", "stm.cc"],
}

# Each has the plan, the text to change, and what to change it to. These are mistakes that --verify must explain.
MISTAKEN = {
    "missed_root": ("generational", "trace.VisitRoots();", ""),
    "missing_barrier": ("generational", "SetBarriers(", "void(gc::Barriers"),
    "greedy_filter": ("generational", "{gc::kMember<&Generational::WriteReference>, filter,", "{gc::kMember<&Generational::WriteReference>, filter.SkipIfZero(Probe::SlotAddress().And(Probe::Constant(16))),"),
    "early_free": ("generational", "collection.set_partial();", "collection.set_partial(); heap().large_space().Sweep(heap().arena().era());"),
    "forgetful_barrier": ("generational", "remembered_.Add(mutator, access.slot);", ";"),
    "allocating_barrier": ("generational", "return access.Perform();", "return heap().Allocate(*mutator.thread, access.object.shape(), 0, {}).address();"),
    "sticky_without_barrier": ("sticky", "SetBarriers({.reference_write = {Write, filter}});", ""),
    "sticky_with_greedy_filter": ("sticky", "{Write, filter}", "{Write, filter.SkipIfZero(gc::Probe::SlotAddress().And(gc::Probe::Constant(16)))}"),
    "stickyimmix_without_barrier": ("stickyimmix", "SetBarriers(", "void(gc::Barriers"),
    "stickyimmix_with_greedy_filter": ("stickyimmix", ".SkipIfNonZero(marks.IsMarked(Probe::Value()))", ".SkipIfZero(marks.IsMarked(Probe::Value()))"),
    "immix_without_keeping_lines": ("immix", "gc::Trace trace(heap(), collection, gc::MarkOrCopy(space_));", "struct Forgets : gc::MarkOrCopy { void Keep(gc::Ref) const {} }; gc::Trace trace(heap(), collection, Forgets{gc::MarkOrCopy(space_)});"),
    "marksweep_without_roots": ("marksweep", "marker.ShadeRoots();", "marker.ShadeImmortals(heap().immortal_space().count());"),
    "marksweep_without_clearing": ("marksweep", "heap().ClearMarks();", ""),
    "marksweep_without_weak_references": ("marksweep", "marker.ProcessWeakReferences();", ""),
    "marksweep_without_draining": ("marksweep", "marker.Drain();", ""),
    "marksweep_concurrently": ("marksweep", ".parallel = true,", ".concurrent = true,"),
    "marksweep_with_small_buffers": ("marksweep", " || gap->size < bytes", ""),
    "marksweep_releasing_twice": ("marksweep", "gc::Address free = region->begin;", "Release(*region); Release(*region); gc::Address free = 0;"),
    "marksweep_routing_late": ("marksweep", "marker.Drain();", "Route(gc::Placement::kOrdinary, space_);"),
    "marksweep_crashing": ("marksweep", "lists_ = {};", "*gc::At<volatile int>(8) = 0;"),
    "marksweep_recursing": ("marksweep", "lists_ = {};", "Sweep(0);"),
}

# These are races, each of which controls_test.cc has a schedule for.
RACY = {
    "chihuahua_without_transactions": (
        "chihuahua",
        "heap_.transactions().Try(worker_, ",
        "[](auto body) { body(); return gc::kStarted; }(",
        # A transaction cannot have a point, as calling the host would abort it.
        "if (word.load() != 0) gc::XAbort<gc::Reason::kLockHeld>();",
        "",
        "word.store(Replication::Forwarded(move.to),",
        'gc::host().Point("copied", move.bytes); word.store(Replication::Forwarded(move.to),',
    ),
    "chihuahua_without_spoiling": ("chihuahua", "(seen & ~kForwarding)", "seen"),
    "chihuahua_healing_plainly": ("chihuahua", "gc::Slot(real.slot).CompareExchange(gc::Ref(loaded), gc::Ref(current));", "gc::Slot(real.slot).Store(gc::Ref(current));"),
    "collie_without_pinning_stores": ("collie", "referrers_.Pin(Ref(access.value));", ";"),
    "collie_without_pinning_loads": ("collie", "referrers_.Pin(object);", ";"),
    "lxr_reading_late": ("lxr", "overwritten_.Add(old)", "overwritten_.Add(slot.Load())"),
    "lxr_without_shading": ("lxr", "marking_->Shade(lost);", ";"),
    "lxr_without_referent_barrier": ("lxr", "marking_->Shade({&referent, 1});", ";"),
    "sapphire_without_mirroring": ("sapphire", "if (stored) mirror.Perform();", ""),
    "sapphire_swapping_one_copy": ("sapphire", "!IsSwap(access) || matched", "!IsSwap(access)"),
    "sapphire_copying_plainly": ("sapphire", "to.compare_exchange_strong(seen, wanted);", "to.store(wanted); return sizeof(Bits);"),
    "sapphire_without_transactions": (
        "sapphire",
        "if (heap_.transactions().Try(worker_, copy) == gc::kStarted) return true;",
        "copy(); return true;",
        "slot.Store(Translate(slot.Load()));",
        'const gc::Ref seen = slot.Load(); gc::host().Point("copied", size); slot.Store(Translate(seen));',
        "gc::ForEachSlot(replica, [this]",
        "gc::ForEachSlot(replica, [this, size = original.size()]",
    ),
    "sapphire_without_volatile_barrier": ("sapphire", ".SkipIfZero(Probe::IsVolatile())", ".SkipIfZero(Probe::Constant(0))"),
    "shenandoah_healing_plainly": ("shenandoah", "slot.CompareExchange(seen, copy);", "slot.Store(copy);"),
    "stm_without_versions": ("stm", "record.UnlockAfter(memory_.clock.load());", "record.Unlock();"),
    "stm_without_validation": ("stm", "record.version() == read.version", "true"),
}

[broken_plan(name, row[0], FILES[row[0]], row[1:]) for name, row in MISTAKEN.items() + RACY.items()]

kelpie_test(
    name = "diagnosis_test",
    srcs = ["diagnosis_test.cc"],
    data = ["lib%s.so" % name for name in MISTAKEN] + ["libsticky.so"],
    linkopts = ["-lgmock"],
    deps = ["//tests/support"],
)

kelpie_test(
    name = "vm_test",
    size = "large",
    srcs = [
        "memory_test.cc",
        "vm_test.cc",
    ],
    data = [
        "libshadow.so",
        "//examples/marksweep:libmarksweep.so",
    ],
    linkopts = ["-lgmock"],
    deps = [
        "//tests/java:program_list",
        "//tests/support",
    ],
)

kelpie_test(
    name = "controls_test",
    srcs = ["controls_test.cc"],
    data = ["lib%s.so" % name for name in RACY] + ["//examples/shenandoah:libshenandoah.so"],
    linkopts = ["-lgmock"],
    deps = [
        "//tests/support",
        "//tests/support:negative_control",
    ],
)
