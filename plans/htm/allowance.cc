#include "plans/htm/allowance.h"

#include <malloc.h>

#include "gc/base/sync.h"

namespace kelpie::plans::htm {

bool Allowance::TryTake(size_t more, size_t size) {
  const size_t taken = taken_ += more;
  if (taken > most_ && size > kShortList) {
    Return(more);
    return false;
  }
  gc::RaiseTo(peak_, taken);
  return true;
}

void Allowance::Trim() {
  if (high_water_.HasEbbed(peak_.exchange(0))) malloc_trim(0);
}

}  // namespace kelpie::plans::htm
