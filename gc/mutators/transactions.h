// Runs a collector's hardware transactions, and counts them.
#pragma once

#include "gc/observe/stats.h"
#include "gc/observe/timeline.h"
#include "gc/rtm/processor.h"
#include "gc/rtm/rtm.h"

namespace kelpie::gc {

class Transactions {
 public:
  // With a null `processor`, there are none.
  Transactions(Processor* processor, Stats& stats, Timeline* timeline)
      : processor_(processor), stats_(stats), timeline_(timeline) {}

  // Nothing else may be called unless this is true.
  bool available() const { return processor_ != nullptr; }
  Processor& processor() const { return *processor_; }

  // Runs `body` in one transaction, on the collector thread numbered `worker`. Returns kStarted if
  // it committed, and else the abort's status. The body must not call the host or a system library,
  // nor touch a fresh page.
  template <typename Body>
  uint32_t Try(unsigned worker, Body&& body) {
    const Nanos start = timeline_ != nullptr ? host().Now() : 0;
    const uint32_t status = TryOn(*processor_, body);
    stats_.collector_transactions.Record(status);
    if (timeline_ != nullptr) {
      timeline_->Record(Timeline::Kind::kCollectorTransaction, Timeline::kCollector + worker,
                        Describe(status), start, status);
    }
    return status;
  }

 private:
  Processor* processor_;
  Stats& stats_;
  Timeline* timeline_;
};

}  // namespace kelpie::gc
