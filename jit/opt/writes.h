// Which loads some code may change the result of.
#pragma once

#include <boost/container/small_vector.hpp>

#include "jit/ir.h"

namespace kelpie::jit {

// A plain access to an element, or to a field that is known. No other is ever removed or moved.
inline bool IsPlainAccess(const Node& node) {
  return (node.op == Op::kLoad || node.op == Op::kStore) && !node.is_volatile &&
         (node.memory == Memory::kElement || node.field != nullptr);
}

// Java lets a thread keep what it has loaded until it synchronises. A yieldpoint does not do that,
// and a collector updates a reference that has been loaded just as it does any other.
class Writes {
 public:
  void Add(const Node& node);

  bool nothing() const { return !everything_ && elements_ == 0 && fields_.empty(); }
  bool everything() const { return everything_; }
  bool MayChange(const Node& plain_access) const;

 private:
  bool everything_ = false;
  uint8_t elements_ = 0;  // A bit for each sort of array.
  boost::container::small_vector<const vm::Field*, 4> fields_;
};

}  // namespace kelpie::jit
