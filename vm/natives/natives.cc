#include "vm/natives/natives.h"

#include "vm/natives/os/poller.h"

namespace kelpie::vm {
namespace {

std::vector<void (*)(Natives&)>& Groups() {
  static std::vector<void (*)(Natives&)> groups;
  return groups;
}

}  // namespace

NativeGroup::NativeGroup(void (*add)(Natives&)) { Groups().push_back(add); }

Natives AllNatives() {
  poller::RaiseLimit();
  Natives natives;
  for (const auto add : Groups()) add(natives);
  return natives;
}

}  // namespace kelpie::vm
