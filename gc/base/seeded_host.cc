#include "gc/base/seeded_host.h"

#include <algorithm>
#include <charconv>
#include <ranges>
#include <utility>

#include "gc/base/check.h"
#include "gc/base/fiber_stack.h"

namespace kelpie::gc {
namespace {

constexpr size_t kStackSize = 1 * kMiB;

// What things cost in virtual time. Reading the clock costs some, so that a loop that polls it
// ends.
constexpr Nanos kClockCost = 50;
constexpr Nanos kRelaxCost = 200;
constexpr Nanos kStepCost = 1000;

constexpr Nanos kLongestHold = 3600 * kSecond;

}  // namespace

constinit thread_local void* task_local = nullptr;

Hold Hold::Parse(std::string_view text) {
  // A phase's name may have a colon too, but a space follows that.
  size_t length = text.find_first_of("=:");
  while (length != text.npos && text.substr(length).starts_with(": "))
    length = text.find_first_of("=:", length + 1);
  Hold hold = {.point = std::string(text.substr(0, length))};
  text.remove_prefix(hold.point.size());
  const auto number_after = [&](char mark) -> std::optional<uint64_t> {
    if (!text.starts_with(mark)) return std::nullopt;
    uint64_t number = 0;
    const auto [end, error] = std::from_chars(text.begin() + 1, text.end(), number);
    if (error != std::errc()) return std::nullopt;
    text = {end, text.end()};
    return number;
  };
  hold.detail = number_after('=');
  const std::optional<uint64_t> micros = number_after(':');
  hold.most_times = number_after(':').value_or(hold.most_times);
  if (hold.point.empty() || !micros || !text.empty())
    throw UsageError("the form is POINT[=DETAIL]:MICROSECONDS[:TIMES], as in batch-copied:1000");
  if (*micros > kLongestHold / kMicrosecond) throw UsageError("a hold may last at most an hour");
  hold.length = static_cast<Nanos>(*micros) * kMicrosecond;
  return hold;
}

class SeededHost::Strand final : public Task, NonCopyable {
 public:
  // The thread that is running already.
  explicit Strand(SeededHost& host) : host_(host) { host.strands_.push_back(this); }

  Strand(SeededHost& host, std::function<void()> body) : Strand(host) {
    stack_.emplace(kStackSize);
    context = stack_->Launch([this, body = std::move(body)](boost::context::fiber&& from) {
      host_.previous_->context = std::move(from);
      body();
      std::erase(host_.strands_, this);
      ended_.store(1);
      host_.WakeAll(ended_);
      host_.previous_ = std::exchange(host_.current_, &host_.Choose());
      return std::move(host_.current_->context);
    });
  }

  ~Strand() override {
    while (stack_ && ended_.load() == 0) host_.Wait(ended_, 0, kForever);
  }

  boost::context::fiber context;
  const std::atomic<uint32_t>* awaited = nullptr;
  Nanos deadline = kForever;
  std::vector<std::pair<Nanos, Nanos>> freezes;  // When each began, and its length.

 private:
  SeededHost& host_;
  std::optional<FiberStack> stack_;
  std::atomic<uint32_t> ended_ = 0;
};

SeededHost::SeededHost(uint64_t seed, uint64_t freeze_every, std::vector<Hold> holds)
    : random_(seed),
      freeze_every_(freeze_every),
      holds_(std::move(holds)),
      first_(std::make_unique<Strand>(*this)),
      current_(first_.get()) {
  has_holds_ = !holds_.empty();
}

SeededHost::~SeededHost() = default;

std::unique_ptr<Task> SeededHost::Spawn(const std::string& /*name*/, std::function<void()> body) {
  return std::make_unique<Strand>(*this, std::move(body));
}

Nanos SeededHost::Now() { return now_ += kClockCost; }

void SeededHost::Wait(const std::atomic<uint32_t>& word, uint32_t expected, Nanos deadline) {
  if (word.load() != expected) return;
  current_->awaited = &word;
  current_->deadline = deadline;
  Reschedule();
}

void SeededHost::WakeAll(const std::atomic<uint32_t>& word) {
  for (Strand* strand : strands_) {
    if (strand->awaited == &word) strand->awaited = nullptr;
  }
}

void SeededHost::Relax(unsigned /*round*/) {
  now_ += kRelaxCost;
  Reschedule();
}

void SeededHost::Step() {
  if (freeze_every_ == 0 || now_ < thaw_ || Random(freeze_every_) != 0) return StepInLock();
  thaw_ = now_ + kFreeze;
  Freeze(kFreeze);
}

void SeededHost::HoldAt(std::string_view point, uint64_t detail) {
  for (Hold& hold : holds_) {
    if (hold.point != point || hold.detail.value_or(detail) != detail) continue;
    if (hold.times++ < hold.most_times) Freeze(hold.length);
  }
}

void SeededHost::Freeze(Nanos length) {
  current_->freezes.emplace_back(now_, length);
  SleepUntil(now_ + length);
}

Nanos SeededHost::TimeFrozenSince(Nanos start) {
  Nanos total = 0;
  for (const auto& [began, length] : std::views::reverse(current_->freezes)) {
    if (began < start) break;
    total += length;
  }
  return total;
}

void SeededHost::StepInLock() {
  now_ += kStepCost;
  Reschedule();
}

SeededHost::Strand& SeededHost::Choose() {
  for (;;) {
    ready_.clear();
    Nanos earliest = kForever;
    for (Strand* strand : strands_) {
      if (strand->deadline <= now_) strand->awaited = nullptr;
      if (strand->awaited == nullptr) ready_.push_back(strand);
      earliest = std::min(earliest, strand->deadline);
    }
    if (!ready_.empty()) return *ready_[Random(ready_.size())];
    Check(earliest != kForever, "deadlock: every thread is waiting, and none with a timeout");
    now_ = earliest;
  }
}

void SeededHost::Reschedule() {
  Strand& next = Choose();
  if (&next == current_) return;
  previous_ = std::exchange(current_, &next);
  void* const mine = std::exchange(task_local, nullptr);
  boost::context::fiber from = std::move(next.context).resume();
  task_local = mine;
  previous_->context = std::move(from);
}

}  // namespace kelpie::gc
