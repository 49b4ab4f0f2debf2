#include "gc/heap/collection.h"

#include "gc/base/log.h"
#include "gc/heap/services.h"

namespace kelpie::gc {

const char* Collection::reason() const {
  switch (cause_) {
    case Cause::kPlan: return heap_.plan_info().trigger;
    case Cause::kRuntime: return "classes to unload";
    case Cause::kHeapFull: return "heap full";
    case Cause::kRequested: return "requested";
    case Cause::kStress: return "stress";
    case Cause::kLastResort: return "last resort";
  }
  return "";
}

void Collection::Phase(const char* name, const std::function<void()>& body) {
  heap_.progress().set_phase(name);
  const Nanos start = host().Now();
  const Nanos length = heap_.meter().TimePhase(name, start, body);
  heap_.progress().NoteStep();
  if (Timeline* timeline = heap_.timeline()) {
    timeline->Record(Timeline::Kind::kPhase, Timeline::kCollector, name, start, number_);
    timeline->Sample(/*always=*/true);
  }
  gc_log.Info("#{}   {:<28} {:9.3f} ms", number_, name, static_cast<double>(length) / kMillisecond);
  if (paused_) return;
  host().Point(name);
  if (heap_.options().hold_after == name) heap_.progress().Hold();
}

void Collection::Pause(const char* name, const std::function<void()>& body) {
  Phase(name, [&] { Pause(body); });
}

void Collection::Pause(const std::function<void()>& body) {
  if (paused_) return body();
  Timeline* timeline = heap_.timeline();
  const Nanos start = timeline != nullptr ? host().Now() : 0;
  heap_.handshake().Stop();
  paused_ = true;
  const Nanos stopped = host().Now();
  body();
  heap_.stats().stopped += host().Now() - stopped;
  paused_ = false;
  heap_.handshake().Release();
  if (timeline != nullptr)
    timeline->Record(Timeline::Kind::kPhase, Timeline::kCollector, "all stopped", start, number_);
}

bool Collection::PauseBriefly(const BriefPause::Job& job) {
  if (paused_) return job.RunNow();
  Timeline* timeline = heap_.timeline();
  const Nanos start = timeline != nullptr ? host().Now() : 0;
  const bool committed = heap_.handshake().RunBriefly(job);
  if (timeline != nullptr)
    timeline->Record(Timeline::Kind::kPhase, Timeline::kCollector, "brief pause", start, number_);
  return committed;
}

void Collection::Checkpoint(const std::function<void(Mutator&)>& visit) {
  if (!paused_) return visit ? heap_.handshake().Visit(visit) : heap_.handshake().Checkpoint();
  if (!visit) return;
  for (Mutator* mutator : heap_.handshake().mutators()) visit(*mutator);
}

}  // namespace kelpie::gc
