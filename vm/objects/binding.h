// The VM as the collector toolkit sees it, and the list of references that collections have
// cleared.
#pragma once

#include "gc/model/binding.h"
#include "gc/model/wait_list.h"
#include "vm/objects/objects.h"
#include "vm/objects/watches.h"

namespace kelpie::vm {

class JavaBinding final : public gc::Binding {
 public:
  // Before any reference object exists.
  void Start(Thread& t) { cleared_ = NewCell(t, Kind::kRef); }

  // For the reference handler thread. The references are linked through their `discovered` fields.
  bool HasCleared(Thread& t) const { return static_cast<bool>(Load(t, cleared_)); }
  Ref TakeCleared(Thread& t) const { return Exchange(t, cleared_, Ref()); }
  // It fires watches meanwhile.
  void AwaitCleared(Thread& t);

  void Enqueue(std::span<const Ref> cleared, const gc::Writer& write) override;
  bool IsShape(gc::Address address) const override;
  std::string TypeName(const gc::Shape& shape) const override;
  std::string FieldName(const gc::Shape& shape, size_t offset) const override;

  Watches watches;

 private:
  void AddToPendingList(std::span<const Ref> references, const gc::Writer& write) const;

  Cell cleared_;
  gc::WaitList waiters_;
};

}  // namespace kelpie::vm
