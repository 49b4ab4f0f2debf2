// Math, from the C library, and StrictMath, from the JDK's own copy of fdlibm.

#include <dlfcn.h>

#include <cmath>

#include "vm/natives/natives.h"

namespace kelpie::vm {
namespace {

// StrictMath promises fdlibm's results bit for bit, and no other library gives those. The JDK's
// functions take a JNI environment and a class, but use neither.
template <typename... Args>
double Strict(Thread& t, std::atomic<void*>& function, const char* name, Args... arguments) {
  if (function.load() == nullptr) {
    const gc::Suspension suspended(t.vm().heap, t);
    // libjava links against HotSpot, which is thus mapped, but never started.
    const std::string folder = t.vm().options.jdk_home + "/lib/";
    dlopen((folder + "server/libjvm.so").c_str(), RTLD_LAZY);
    void* library = dlopen((folder + "libjava.so").c_str(), RTLD_LAZY);
    function.store(library != nullptr
                       ? dlsym(library, (std::string("Java_java_lang_StrictMath_") + name).c_str())
                       : nullptr);
  }
  if (function.load() == nullptr)
    Raise(kUnsatisfiedLink, "StrictMath.{} is not in the JDK's libjava.so; reinstall OpenJDK 17",
          name);
  return reinterpret_cast<double (*)(void*, void*, Args...)>(function.load())(nullptr, nullptr,
                                                                              arguments...);
}

constexpr std::array kUnary = {"sin",   "cos",  "tan",  "asin", "acos",  "atan", "log",
                               "log10", "sinh", "cosh", "tanh", "expm1", "log1p"};
constexpr std::array kBinary = {"atan2", "IEEEremainder"};

template <const auto& kNames, typename... Args, size_t... kIndex>
void AddStrict(NativesOfClass& natives, std::index_sequence<kIndex...> /*indexes*/) {
  static std::array<std::atomic<void*>, kNames.size()> functions;
  const auto add = [&]<size_t kWhich>() {
    natives.Add(kNames[kWhich], [](Thread& t, Args... arguments) {
      return Strict(t, functions[kWhich], kNames[kWhich], arguments...);
    });
  };
  (add.template operator()<kIndex>(), ...);
}

double Sin(double x) { return std::sin(x); }
double Cos(double x) { return std::cos(x); }
double Tan(double x) { return std::tan(x); }
double Exp(double x) { return std::exp(x); }
double Log(double x) { return std::log(x); }
double Log10(double x) { return std::log10(x); }

// C gives 1 for these two.
double Pow(double x, double y) {
  return std::isnan(y) || (std::isinf(y) && std::fabs(x) == 1) ? std::nan("") : std::pow(x, y);
}

const NativeGroup kMathNatives([](Natives& natives) {
  NativesOfClass& strict = natives.Of("java/lang/StrictMath");
  AddStrict<kUnary, double>(strict, std::make_index_sequence<kUnary.size()>());
  AddStrict<kBinary, double, double>(strict, std::make_index_sequence<kBinary.size()>());

  // The ones that HotSpot does not leave to StrictMath either. Like its own, these are within one
  // ulp.
  natives.Of("java/lang/Math")
      .AddLeaf<Sin>("sin")
      .AddLeaf<Cos>("cos")
      .AddLeaf<Tan>("tan")
      .AddLeaf<Exp>("exp")
      .AddLeaf<Log>("log")
      .AddLeaf<Log10>("log10")
      .AddLeaf<Pow>("pow");
});

}  // namespace
}  // namespace kelpie::vm
