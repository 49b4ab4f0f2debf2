// Each native method of the JDK is implemented, or is refused for a reason that the VM states.

#include "vm/natives/natives.h"

#include <gtest/gtest.h>

#include <set>
#include <sstream>

#include "jit/compiler.h"
#include "tests/support/run.h"
#include "vm/model/lookup.h"

namespace kelpie::testing {
namespace {

TEST(NativeMethods, AreEachImplementedOrRefusedForAReason) {
  const Outcome listed = HotSpot(Split("-Xverify:none --add-modules ALL-SYSTEM NativeMethods"));
  ASSERT_EQ(listed.status, 0) << listed;
  const vm::Natives natives = vm::AllNatives();
  vm::Loader boot(vm::ClassGroup::Permanent());
  std::set<std::string> modules;
  std::istringstream lines(listed.out);
  std::string module;
  std::string name;
  std::string descriptor;
  vm::Class holder;
  holder.loader = &boot;
  holder.trusted = true;
  for (uint16_t flags = 0; lines >> module >> holder.name >> name >> descriptor >> flags;) {
    const vm::MemberInfo info = {{flags}, name, descriptor};
    vm::Method method;
    method.holder = &holder;
    method.info = &info;
    method.signature = vm::Signature(descriptor, !method.is_static());
    holder.methods = {&method, 1};
    modules.insert(module);
    EXPECT_TRUE(natives.Find(method) != nullptr || jit::Compiler::Implements(method) ||
                vm::LookUpPolymorphic(holder, name) != nullptr || natives.WhyRefused(method))
        << module << ": " << holder.name << '.' << name << descriptor;
  }
  EXPECT_TRUE(modules.contains("java.base") && modules.contains("jdk.management"));
}

}  // namespace
}  // namespace kelpie::testing
