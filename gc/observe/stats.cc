#include "gc/observe/stats.h"

#include "gc/rtm/rtm.h"

namespace kelpie::gc {

void TransactionCounts::Record(uint32_t status) {
  if (status == kStarted) {
    ++commits;
    return;
  }
  switch (CauseOf(status)) {
    case AbortCause::kConflict: ++conflict_aborts; break;
    case AbortCause::kCapacity: ++capacity_aborts; break;
    case AbortCause::kExplicit: ++explicit_aborts; break;
    case AbortCause::kOther: ++other_aborts; break;
  }
}

}  // namespace kelpie::gc
