#include "gc/collection.h"

#include "gc/base/log.h"
#include "gc/heap.h"

namespace kelpie::gc {

std::string_view Describe(Cause cause) {
  switch (cause) {
    case Cause::kPlan: return "allocation rate";
    case Cause::kHeapFull: return "heap full";
    case Cause::kRequested: return "requested";
    case Cause::kStress: return "stress";
    case Cause::kLastResort: return "last resort";
  }
  return {};
}

void Collection::Phase(const char* name, const std::function<void()>& body) {
  heap_.driver().set_phase(name);
  const Nanos start = host().Now();
  body();
  heap_.driver().NoteProgress();
  gc_log.Info("#{}   {:<28} {:9.3f} ms", number_, name,
              static_cast<double>(host().Now() - start) / kMillisecond);
}

void Collection::Pause(const char* name, const std::function<void()>& body) {
  Phase(name, [&] { Pause(body); });
}

void Collection::Pause(const std::function<void()>& body) {
  if (paused_) return body();
  heap_.handshake().Stop();
  paused_ = true;
  body();
  paused_ = false;
  heap_.handshake().Release();
}

}  // namespace kelpie::gc
