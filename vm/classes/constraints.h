// Loading constraints (JVMS 5.3.4).
//
// The verifier knows classes only by name, and two loaders may give one name to two classes. So
// wherever code of one loader uses or overrides a member of another's, the two must agree on each
// name in its descriptor. Neither need have loaded that class yet: they are held to it when they
// do.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <unordered_set>

#include "gc/base/sync.h"
#include "vm/model/loader.h"

namespace kelpie::vm {

// Any thread may call any of this, and should be suspended while it does.
class Constraints {
 public:
  // The first class in a descriptor on which the two loaders cannot agree; or nothing, and then
  // they are bound to agree on them all.
  std::optional<std::string_view> Impose(Loader& a, Loader& b, std::string_view descriptor);

  // Whether Impose() would succeed and change nothing.
  bool HoldAlready(Loader& a, Loader& b, std::string_view descriptor);

  // As Loader::Record(), but null if the loader is bound to agree with one that has another class.
  Class* Record(Loader& loader, Class& klass);

  // Whether a descriptor has any class on which loaders could differ.
  static bool MayMatterTo(std::string_view descriptor);

 private:
  // Loaders that must agree on one name. It keeps none of them alive.
  struct Pact {
    std::unordered_set<const Loader*> members;
    std::unordered_set<const Loader*> witnesses;  // The members that have loaded the class.
    const Class* klass = nullptr;                 // It means nothing once they have all gone.
  };
  using Pacts = std::unordered_map<std::string, std::shared_ptr<Pact>>;

  bool Agree(const Loader& a, const Loader& b, std::string_view name) const;
  Pact* FindPact(const Loader& loader, std::string_view name) const;
  std::shared_ptr<Pact> PactOf(Loader& loader, const std::string& name);
  bool Bind(Loader& a, Loader& b, const std::string& name);
  void Forget(const Loader& loader);

  gc::Mutex mutex_;
  std::unordered_map<const Loader*, Pacts> pacts_;
};

}  // namespace kelpie::vm
