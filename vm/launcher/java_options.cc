// The options that Kelpie shares with `java`.

#include "vm/launcher/hotspot_options.h"
#include "vm/launcher/option_table.h"

namespace kelpie::vm {
namespace {

void SetProperty(CommandLine& c, Value value) {
  const size_t equals = value.find('=');
  if (equals == 0 || value.empty()) Refuse("give a name, as in -Dname=value");
  // On HotSpot these start an agent, for monitors to connect to.
  if (value.starts_with("com.sun.management.jmxremote")) c.Ignore();
  c.vm.properties[value.substr(0, equals)] =
      equals == std::string::npos ? "" : value.substr(equals + 1);
}

// The JDK reads these options from properties. If `option` is given, javac needs it too.
void SetModuleOption(CommandLine& c, const std::string& option, const std::string& name,
                     Value value) {
  c.vm.properties["jdk.module." + name] = value;
  if (!option.empty()) c.compiler_options.push_back(option + "=" + value);
}

// One that may be repeated has numbered properties.
void AddModuleOption(CommandLine& c, const std::string& option, const std::string& name,
                     Value value) {
  int n = 0;
  while (c.vm.properties.contains(fmt::format("jdk.module.{}.{}", name, n))) ++n;
  SetModuleOption(c, option, fmt::format("{}.{}", name, n), value);
}

template <bool kOn>
void Assert(CommandLine& c, Value name) {
  (name.empty() ? c.vm.assertions : c.vm.assertion_rules[name]) = kOn;
}

}  // namespace

std::vector<Option> UsualOptionsOfJava() {
  return {
      {"-cp -classpath --class-path", "=PATH", "folders and jars, separated by colons",
       [](CommandLine& c, Value v) { c.class_path = v; }},
      {"-Xmx", "SIZE", "largest heap (default: a quarter of memory, or of the container's)",
       SetMaxHeap},
      {"-Xms", "SIZE", "heap to begin with", SetInitialHeap},
      {"-Xss", "SIZE", "stack of each thread (default: 1m)",
       [](CommandLine& c, Value v) { c.vm.stack_bytes = Size(v, kSmallestStack, gc::kGiB); }},
      {"-Xmn", "SIZE", "the plan's --nursery-size, if it has one",
       [](CommandLine& c, Value v) { SetFlag(c, "NewSize=" + v); }},
      {"-ea -enableassertions", "", "turn assertions on; -ea:CLASS or -ea:PACKAGE... for some",
       Assert<true>},
      {"-da -disableassertions", "", "turn them off, likewise", Assert<false>},
      {"-ea: -enableassertions:", "NAME", "", Assert<true>},
      {"-da: -disableassertions:", "NAME", "", Assert<false>},
      {"-esa -enablesystemassertions", "", "turn on those of the JDK; -dsa turns them off",
       [](CommandLine& c, Value) { c.vm.system_assertions = true; }},
      {"-dsa -disablesystemassertions", "", "",
       [](CommandLine& c, Value) { c.vm.system_assertions = false; }},
      {"-D", "NAME=VALUE", "set a system property", SetProperty},
  };
}

std::vector<Option> OptionsOfModules() {
  return {
      {"-p --module-path", "=PATH", "folders of modules, and modules",
       [](CommandLine& c, Value v) { SetModuleOption(c, "--module-path", "path", v); }},
      {"-m --module", "=MODULE[/CLASS]", "run a module; this ends the options",
       [](CommandLine& c, Value v) {
         c.vm.properties["jdk.module.main"] = v.substr(0, v.find('/'));
         c.vm.main = v;
       }},
      {"--add-modules", "=MODULE,...",
       "as in java; so are --add-reads, --limit-modules and --upgrade-module-path",
       [](CommandLine& c, Value v) { AddModuleOption(c, "--add-modules", "addmods", v); }},
      {"--add-reads", "=MODULE=TARGET", "",
       [](CommandLine& c, Value v) { AddModuleOption(c, "--add-reads", "addreads", v); }},
      {"--limit-modules", "=MODULE,...", "",
       [](CommandLine& c, Value v) { SetModuleOption(c, "--limit-modules", "limitmods", v); }},
      {"--upgrade-module-path", "=PATH", "",
       [](CommandLine& c, Value v) {
         SetModuleOption(c, "--upgrade-module-path", "upgrade.path", v);
       }},
      {"--add-opens", "=MODULE/PACKAGE=TARGET", "as in java",
       [](CommandLine& c, Value v) { AddModuleOption(c, "", "addopens", v); }},
      {"--add-exports", "=MODULE/PACKAGE=TARGET", "as in java",
       [](CommandLine& c, Value v) { AddModuleOption(c, "--add-exports", "addexports", v); }},
      {"--enable-native-access", "=MODULE,...", "",
       [](CommandLine& c, Value v) { AddModuleOption(c, "", "enable.native.access", v); }},
  };
}

std::vector<Option> OtherOptionsOfJava() {
  return {
      {"-Xbootclasspath/a:", "PATH", "more places for the boot loader to look",
       [](CommandLine& c, Value v) {
         std::string& path = c.vm.properties[kBootPathProperty];
         path += (path.empty() ? "" : ":") + v;
       }},
      {"--source-encoding", "=NAME", "the encoding of source files (default: UTF-8)",
       [](CommandLine& c, Value v) { c.source_encoding = v; }},
      {"--source", "=VERSION", "take the program to be a source file, whatever its name",
       [](CommandLine& c, Value v) {
         c.source_version = std::to_string(Number(v.starts_with("1.") ? v.substr(2) : v, 7, 17));
       }},
      {"-Xloggc:", "FILE", "",
       [](CommandLine& c, Value v) { AskForLog(c, fmt::format(":gc:file=\"{}\"", v)); }},
      {"-Xlog", ":gc[*][:FILE]",
       "a line like HotSpot's for each collection; with *, for each phase too", AskForLog},
      {"-verbose", ":gc|:class", "the same as -Xlog:gc, or a line for each class",
       [](CommandLine& c, Value v) {
         AskForLog(c, v.empty() || v == ":class" ? ":class+load" : v);
       }},
      {"-XX:", "FLAG", "one of HotSpot's; those that mean nothing here are ignored, with a warning",
       SetFlag},
      {"-Xcomp", "", "", [](CommandLine& c, Value) { c.vm.hot_calls = 0; }},
      {"-showversion --show-version", "", "",
       [](CommandLine& c, Value) { c.notes.push_back(fmt::format("kelpie {}", kVersion)); }},
      {"--disable-@files", "", "", [](CommandLine& c, Value) { c.reads_argument_files = false; }},
      // Kelpie does what these ask anyway.
      {"-server -client -Xmixed -Xshare:auto -Xshare:off -Xverify:remote", "", "",
       [](CommandLine&, Value) {}},
      {"-Xshare:on -Xint -Xrs -Xnoclassgc -Xcheck: -Xverify -noverify -Xdiag -Xdebug "
       "-XshowSettings --illegal-access=",
       "...", "", [](CommandLine& c, Value) { c.Ignore(); }},
  };
}

}  // namespace kelpie::vm
