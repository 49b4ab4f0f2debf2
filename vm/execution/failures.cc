#include "vm/execution/failures.h"

#include "vm/classes/mirrors.h"

namespace kelpie::vm {
namespace {

using jit::Helper;

JavaError CastFailure(Thread& t, const Class& from, const Class& to) {
  const std::string from_home = DescribeHome(t, from);
  const std::string to_home = DescribeHome(t, to);
  const std::string homes =
      from_home == to_home
          ? fmt::format("{} and {} are in {}", from.JavaName(), to.JavaName(), to_home)
          : fmt::format("{} is in {}; {} is in {}", from.JavaName(), from_home, to.JavaName(),
                        to_home);
  return {"java/lang/ClassCastException", fmt::format("class {} cannot be cast to class {} ({})",
                                                      from.JavaName(), to.JavaName(), homes)};
}

}  // namespace

JavaError ErrorFor(Thread& t, Helper helper, uint64_t first, uint64_t second) {
  switch (helper) {
    case Helper::kThrowIndex:
      return {kIndexOutOfBounds, fmt::format("Index {} out of bounds for length {}",
                                             FromBits<int32_t>(first), FromBits<int32_t>(second))};
    case Helper::kThrowDivision: return {"java/lang/ArithmeticException", "/ by zero"};
    case Helper::kThrowCast: return CastFailure(t, Class::Of(Ref(first)), *gc::At<Class>(second));
    case Helper::kThrowArrayStore:
      return {"java/lang/ArrayStoreException", Class::Of(Ref(first)).JavaName()};
    default: return {kNullPointer, ""};  // kThrowNull.
  }
}

}  // namespace kelpie::vm
