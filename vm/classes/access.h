// Who may use what: access control (JVMS 5.4.4), and the loading constraints that a use imposes.
#pragma once

#include <optional>
#include <string>

#include "vm/threads/thread.h"

namespace kelpie::vm {

// The message of an IllegalAccessError, or nothing if `from` may use the class.
std::optional<std::string> WhyInaccessible(const Class& from, const Class& klass);

// `named` is the class through which the member is named. With a null thread, nothing is loaded,
// and the answer is no if finding out would need that.
bool CanAccess(Thread* t, Class& from, const Class& named, const Member& member);

// Whether `from` may use the member only in objects of its own class, as it is protected, and of a
// superclass in another package (JVMS 4.10.1.8).
bool NeedsOwnReceiver(const Class& from, const Member& member);

// For the class that `loader` is defining from `file`. Throws IllegalAccessError, or for a sealed
// supertype IncompatibleClassChangeError.
void CheckCanExtend(const ClassFile& file, const Loader& loader, const Class& super);

// Binds the loaders of `user` and of the member to agree on its descriptor, or throws LinkageError.
// With a null thread this binds nothing, and returns false if it would have to.
bool Constrain(Vm& vm, Thread* t, const Class& user, const Member& member);

// The same for each method that the class overrides or implements (JVMS 5.4.2).
void ConstrainOverriding(Thread& t, Class& klass);

}  // namespace kelpie::vm
