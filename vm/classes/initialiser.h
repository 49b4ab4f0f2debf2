// Linking and initialising classes (JVMS 5.4 and 5.5).
#pragma once

#include "gc/model/wait_list.h"
#include "vm/calls/calls.h"

namespace kelpie::vm {

class Initialiser final : public BootClasses {
 public:
  // Verifies the class and its supertypes.
  static void Link(Thread& t, Class& klass);

  // Returns once the class is initialised, or at once if this thread is initialising it.
  void Initialise(Thread& t, Class& klass) {
    if (!klass.initialised()) InitialiseSlowly(t, klass);
  }

  Class& Initialised(Thread& t, std::string_view name) override;

 private:
  void InitialiseSlowly(Thread& t, Class& klass);
  void InitialiseSupertypes(Thread& t, Class& klass);

  gc::SpinLock lock_;
  gc::WaitList finished_;
};

}  // namespace kelpie::vm
