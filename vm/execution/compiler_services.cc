#include "vm/execution/compiler_services.h"

#include "vm/classes/classes.h"
#include "vm/intrinsics/native.h"
#include "vm/intrinsics/shortcuts.h"
#include "vm/linking/resolver.h"

namespace kelpie::vm {

const void* CompilerServices::Peek(Method& method, uint32_t bci, const Method& root) {
  Resolver::Target target;
  try {
    target = Resolver(vm_, nullptr, *method.holder).ResolveSite(method, bci);
  } catch (const JavaError&) {
    return nullptr;  // It will be thrown again if the instruction is ever reached.
  }
  const Class* needed = target.initialises;
  // A static method runs only once its class is initialised, or on the thread that is doing that.
  const bool ready =
      needed == nullptr || needed->initialised() || (root.is_static() && root.holder == needed);
  return ready ? target.pointer : nullptr;
}

Class& CompilerServices::PrimitiveArray(Kind element) { return vm_.classes.ArrayOf(element); }

bool CompilerServices::IsReplaced(Method& method) { return vm_.natives.Find(method) != nullptr; }

gc::Address CompilerServices::LeafFor(Method& method) {
  const Native* native = vm_.natives.Find(method);
  return native != nullptr ? native->leaf : 0;
}

const jit::Shortcut* CompilerServices::ShortcutFor(Method& method) { return FindShortcut(method); }

}  // namespace kelpie::vm
