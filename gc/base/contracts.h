// Checks the rules of the plan API, under --verify. One that is broken ends the process, with a
// message that states the rule; the crash report then has the native stack of whoever broke it.
#pragma once

#include <functional>
#include <string>
#include <string_view>

#include "gc/base/check.h"

namespace kelpie::gc {

class Contracts {
 public:
  // `is_paused` says whether every mutator is stopped. Until this call nothing is checked.
  void Enable(std::function<bool()> is_paused) { is_paused_ = std::move(is_paused); }
  bool enabled() const { return is_paused_ != nullptr; }
  void NotePlanIsMade() { plan_is_made_ = true; }

  void Require(bool holds, std::string_view rule) const {
    if (!holds && enabled()) Fail(rule, "");
  }
  // `what` names a function or a part, as in "SlotSet::Drain()".
  void RequirePause(std::string_view what) const {
    if (enabled() && !is_paused_()) Fail(what, " may be used only in a pause");
  }
  void RequireConstructor(std::string_view what) const {
    if (enabled() && plan_is_made_) Fail(what, " may be used only in the plan's constructor");
  }

 private:
  [[noreturn]] static void Fail(std::string_view subject, std::string_view predicate) {
    Fatal(std::string("the plan has broken a rule: ").append(subject).append(predicate));
  }

  std::function<bool()> is_paused_;
  bool plan_is_made_ = false;
};

}  // namespace kelpie::gc
