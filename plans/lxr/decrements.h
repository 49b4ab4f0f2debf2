// References that have gone, and are still being counted. Their number has no bound, but what must
// be kept of them has: a count that has not stuck is at most two, and one that has needs nothing.
#pragma once

#include "gc/trace/address_set.h"

namespace kelpie::plans::lxr {

class Decrements {
 public:
  explicit Decrements(gc::Range addresses) : first_(addresses), second_(addresses) {}

  // Any thread may call this. Null is ignored.
  void Add(gc::Ref object) {
    if (object && !first_.Add(object.address())) second_.Add(object.address());
  }

  // These are as for AddressSet, with `visit(Ref)`.
  template <typename Visitor>
  bool TakeSome(Visitor visit) {
    const auto take = [&](gc::Address address) { visit(gc::Ref(address)); };
    return first_.TakeSome(take) || second_.TakeSome(take);
  }
  void Trim() {
    first_.Trim();
    second_.Trim();
  }

  template <typename Predicate>
  void RemoveIf(Predicate unwanted) {
    for (gc::AddressSet* set : {&first_, &second_}) {
      set->Drain([&](gc::Address address) {
        if (!unwanted(gc::Ref(address))) set->Add(address);
      });
    }
  }
  void Clear() {
    RemoveIf([](gc::Ref) { return true; });
  }

 private:
  gc::AddressSet first_;
  gc::AddressSet second_;
};

}  // namespace kelpie::plans::lxr
