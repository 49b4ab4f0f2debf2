#include "vm/classes/constraints.h"

#include <mutex>

namespace kelpie::vm {
namespace {

// The first class in a descriptor that `is_it` holds for. Only the JDK's own loaders may define
// those under java/, so all loaders agree on them.
template <typename Predicate>
std::optional<std::string_view> FindName(std::string_view descriptor, Predicate is_it) {
  for (size_t at = 0; (at = descriptor.find('L', at)) != std::string_view::npos;) {
    const std::string_view name = descriptor.substr(at + 1, descriptor.find(';', at) - at - 1);
    if (!name.starts_with("java/") && is_it(name)) return name;
    at += name.size() + 1;
  }
  return std::nullopt;
}

}  // namespace

bool Constraints::MayMatterTo(std::string_view descriptor) {
  return FindName(descriptor, [](std::string_view) { return true; }).has_value();
}

std::optional<std::string_view> Constraints::Impose(Loader& a, Loader& b,
                                                    std::string_view descriptor) {
  const std::scoped_lock guard(mutex_);
  return FindName(descriptor, [&](std::string_view name) {
    return !Agree(a, b, name) && !Bind(a, b, std::string(name));
  });
}

bool Constraints::HoldAlready(Loader& a, Loader& b, std::string_view descriptor) {
  const std::scoped_lock guard(mutex_);
  return !FindName(descriptor, [&](std::string_view name) { return !Agree(a, b, name); });
}

Class* Constraints::Record(Loader& loader, Class& klass) {
  const std::scoped_lock guard(mutex_);
  Pact* pact = FindPact(loader, klass.name);
  if (pact != nullptr && !pact->witnesses.contains(&loader)) {
    if (!pact->witnesses.empty() && pact->klass != &klass) return nullptr;
    pact->witnesses.insert(&loader);
    pact->klass = &klass;
  }
  return &loader.Record(klass);
}

bool Constraints::Agree(const Loader& a, const Loader& b, std::string_view name) const {
  if (const Class* klass = a.Find(name); klass != nullptr && klass == b.Find(name)) return true;
  const Pact* pact = FindPact(a, name);
  return pact != nullptr && pact->members.contains(&b);
}

Constraints::Pact* Constraints::FindPact(const Loader& loader, std::string_view name) const {
  const auto all = pacts_.find(&loader);
  if (all == pacts_.end()) return nullptr;
  const auto found = all->second.find(std::string(name));
  return found != all->second.end() ? found->second.get() : nullptr;
}

// If it has none, it gets one of its own.
std::shared_ptr<Constraints::Pact> Constraints::PactOf(Loader& loader, const std::string& name) {
  const auto [all, is_first] = pacts_.try_emplace(&loader);
  if (is_first && loader.group().is_mortal())
    loader.group().AtUnloading(0, [this, &loader] { Forget(loader); });
  std::shared_ptr<Pact>& pact = all->second[name];
  if (pact != nullptr) return pact;
  pact = std::make_shared<Pact>(Pact{.members = {&loader}, .klass = loader.Find(name)});
  if (pact->klass != nullptr) pact->witnesses.insert(&loader);
  return pact;
}

bool Constraints::Bind(Loader& a, Loader& b, const std::string& name) {
  std::shared_ptr<Pact> larger = PactOf(a, name);
  std::shared_ptr<Pact> smaller = PactOf(b, name);
  if (larger->members.size() < smaller->members.size()) std::swap(larger, smaller);
  if (!smaller->witnesses.empty()) {
    if (!larger->witnesses.empty() && larger->klass != smaller->klass) return false;
    larger->klass = smaller->klass;
  }
  for (const Loader* member : smaller->members) pacts_[member][name] = larger;
  larger->members.merge(smaller->members);
  larger->witnesses.merge(smaller->witnesses);
  return true;
}

void Constraints::Forget(const Loader& loader) {
  const std::scoped_lock guard(mutex_);
  const auto theirs = pacts_.extract(&loader);
  for (const auto& [name, pact] : theirs.mapped()) {
    pact->members.erase(&loader);
    pact->witnesses.erase(&loader);
    // One that is left alone is bound to nothing.
    if (pact->members.size() == 1) pacts_[*pact->members.begin()].erase(name);
  }
}

}  // namespace kelpie::vm
