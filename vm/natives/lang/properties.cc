// The system properties that come from the VM and from the platform.

#include <langinfo.h>
#include <pwd.h>
#include <sys/utsname.h>
#include <unistd.h>

#include <clocale>
#include <filesystem>

#include "vm/natives/natives.h"

namespace kelpie::vm {
namespace {

using Properties = std::map<std::string, std::string>;

Ref VmProperties(Thread& t) {
  const VmOptions& options = t.vm().options;
  Properties properties = options.properties;
  std::string command = options.main;
  for (const std::string& argument : options.arguments) command += " " + argument;
  properties.insert({
      {"java.home", options.jdk_home},
      {"java.library.path", ""},
      {"java.vm.info", "compiled mode, plan " + t.vm().heap.plan_info().name},
      {"java.vm.name", "Kelpie"},
      {"java.vm.specification.name", "Java Virtual Machine Specification"},
      {"java.vm.specification.vendor", "Oracle Corporation"},
      {"java.vm.specification.version", "17"},
      {"java.vm.vendor", "The Kelpie project"},
      {"java.vm.version", kVersion},
      {"jdk.debug", "release"},
      {"sun.boot.library.path", options.jdk_home + "/lib"},
      {"sun.java.command", command},
      {"sun.management.compiler", "Kelpie"},
  });
  std::vector<std::string> flat;
  for (const auto& [key, value] : properties) flat.insert(flat.end(), {key, value});
  return NewStrings(t, flat);
}

// A locale's name is language[_COUNTRY][.encoding][@variant].
void AddLocale(Properties& properties, const std::string& use, int category) {
  std::string name = std::setlocale(category, nullptr);
  name = name.substr(0, name.find_first_of(".@"));
  if (name == "C" || name == "POSIX") name = "en";
  const size_t underscore = name.find('_');
  properties[use + "_language"] = name.substr(0, underscore);
  if (underscore != std::string::npos) properties[use + "_country"] = name.substr(underscore + 1);
}

// By the names of the constants in SystemProps.Raw.
Properties PlatformProperties() {
  utsname system{};
  uname(&system);
  const passwd* user = getpwuid(getuid());
  std::error_code ignored;
  Properties properties = {
      {"file_separator", "/"},
      {"java_io_tmpdir", "/tmp"},
      {"line_separator", "\n"},
      {"os_arch", "amd64"},
      {"os_name", system.sysname},
      {"os_version", system.release},
      {"path_separator", ":"},
      {"sun_arch_data_model", "64"},
      {"sun_cpu_endian", "little"},
      {"sun_io_unicode_encoding", "UnicodeLittle"},
      // Whatever the locale, so that a path with accents works even under LANG=C.
      {"sun_jnu_encoding", "UTF-8"},
      {"user_dir", std::filesystem::current_path(ignored)},
      {"user_home", user != nullptr ? user->pw_dir : "?"},
      {"user_name", user != nullptr ? user->pw_name : "?"},
  };
  std::ignore = std::setlocale(LC_ALL, "");
  properties["file_encoding"] = nl_langinfo(CODESET);
  AddLocale(properties, "display", LC_MESSAGES);
  AddLocale(properties, "format", LC_CTYPE);
  std::ignore = std::setlocale(LC_ALL, "C");
  return properties;
}

Ref PlatformArray(Thread& t) {
  const Class& raw = t.vm().classes.LoadBoot(t, "jdk/internal/util/SystemProps$Raw");
  const auto constant = [&](const std::string& name) {
    const Field& field = *raw.FindField(name);
    return LoadBits(t, field.base, field.offset, Kind::kInt);
  };
  const Local array(t, NewArrayOf(t, t.vm().classes.string_class(), constant("FIXED_LENGTH"),
                                  [](size_t) { return Ref(); }));
  for (const auto& [name, value] : PlatformProperties())
    SetElement(t, array, constant("_" + name + "_NDX"), NewString(t, value));
  return *array;
}

const NativeGroup kPropertyNatives([](Natives& natives) {
  natives.Of("jdk/internal/util/SystemProps$Raw")
      .Add("vmProperties", kCalls<VmProperties>)
      .Add("platformProperties", kCalls<PlatformArray>);
});

}  // namespace
}  // namespace kelpie::vm
