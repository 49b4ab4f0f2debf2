// Concurrent plans that lack one protection, each with a schedule that shows the lack.

#include "tests/support/negative_control.h"

namespace kelpie::testing {
namespace {

Words After(const std::string& phase) { return {phase + kLongHold}; }

// Races.java's array has 777 elements, two words of header and a length.
const Words kArrayCopied = {"copied=" + std::to_string((777 + 3) * 8) + kLongHold + ":1"};
const std::string kOddValue = "=7777777";
const std::string kNumberLost = "a write of a number was lost";
const std::string kUndone = "a load has undone a store";
const std::string kOneGroup = "--armed-regions=100000 Races loadTheOnlyReference";

const std::vector<Control> kControls = {
    {"chihuahua_without_transactions", "--htm=emulated Races writeANumber", kArrayCopied,
     kNumberLost, "chihuahua"},
    {"chihuahua_without_spoiling", "--htm=off Races writeANumber", kArrayCopied, kNumberLost,
     "chihuahua"},
    {"chihuahua_healing_plainly", "--htm=off Races storeDuringALoad",
     After("move") + Words{"healing:1000"}, kUndone, "chihuahua"},
    {"collie_without_pinning_loads", "--htm=emulated " + kOneGroup, After("armed"), "field shared",
     "collie"},
    {"collie_without_pinning_loads", "--htm=off " + kOneGroup, After("armed"), "field shared",
     "collie"},
    {"collie_without_pinning_stores", "--htm=off Races addAReferrer", After("weak references"),
     "field second", "collie"},
    {"lxr_reading_late",
     "Races storeDuringAStore",
     {"logging:1000"},
     "must not lose more references than it has",
     "lxr"},
    {"lxr_without_shading", "Races takeFromTheHeap", After("pause: take snapshot"),
     "Overwritten at .* not marked", "lxr"},
    {"lxr_without_referent_barrier", "Races readAReferent", After("pause: take snapshot"),
     "WeaklyHeld at .* not marked", "lxr"},
    {"sapphire_without_mirroring", "--htm=off Races writeANumber", After("copy"), kNumberLost,
     "sapphire"},
    {"sapphire_copying_plainly", "--htm=off Races writeANumber", After("copying-word" + kOddValue),
     kNumberLost, "sapphire"},
    {"sapphire_swapping_one_copy", "--htm=off Races swapANumber", After("copy"), "a swap was lost",
     "sapphire"},
    {"sapphire_without_transactions", "--htm=emulated --reference-size=8 Races writeAReference",
     kArrayCopied, "a write of a reference was lost", "sapphire"},
    {"sapphire_without_volatile_barrier", "--htm=off Races readBothCopies",
     After("flip the heap") + Words{"mirroring" + kOddValue + ":1000"},
     "a volatile read was out of date", "sapphire"},
    {"shenandoah_healing_plainly", "Races storeDuringALoad",
     After("pause: begin moving") + Words{"healing:100"}, kUndone, "shenandoah"},
    {"stm_without_versions", "Races writeANumber", kArrayCopied, kNumberLost, "stm"},
    {"stm_without_validation",
     "Races writeDuringABlock",
     {"committing" + kLongHold + ":1"},
     "a block has undone a write",
     "stm"},
};

class NegativeControl : public ::testing::TestWithParam<Control> {};

TEST_P(NegativeControl, Fails) {
  const Control& control = GetParam();
  ExpectExposed(
      {"./kelpie", "--plan-library=tests/plans/lib" + control.name + ".so", "--plan=broken"},
      {"./kelpie", "--plan-library=examples/shenandoah/libshenandoah.so", "--plan=" + control.plan},
      control, kControls);
}

INSTANTIATE_TEST_SUITE_P(, NegativeControl, ::testing::ValuesIn(kControls), NameOfControl);

}  // namespace
}  // namespace kelpie::testing
