#include "vm/diagnostics/heap_dump.h"

#include <unistd.h>

#include <cstring>
#include <filesystem>
#include <unordered_map>

#include "gc/base/print.h"
#include "gc/heap/runtime_heap.h"
#include "vm/calls/exceptions.h"
#include "vm/objects/basic_classes.h"
#include "vm/threads/ending.h"
#include "vm/threads/options.h"

namespace kelpie::vm {
namespace {

constexpr int kOutOfMemoryStatus = 3;  // HotSpot's.

}  // namespace

std::string Histogram(Thread& t) {
  using Row = std::tuple<size_t, size_t, std::string>;  // Bytes, objects, and their class.
  const Class* const mirrors = &t.vm().basic_classes.class_class();
  std::vector<Row> rows;
  t.vm().heap.Collect(t);
  t.vm().heap.TakeCensus(t, [&](const gc::Census& census) {
    std::unordered_map<const Class*, std::pair<size_t, size_t>> totals;
    for (const Ref object : census.objects) {
      // Static fields count as part of their class's mirror.
      const bool is_statics = Class::Of(object).statics_of != nullptr;
      auto& [bytes, count] = totals[is_statics ? mirrors : &Class::Of(object)];
      bytes += object.size();
      count += is_statics ? 0 : 1;
    }
    for (const auto& [klass, total] : totals)
      rows.emplace_back(total.first, total.second, klass->JavaName());
  });
  const gc::Suspension suspended(t.vm().heap, t);
  std::ranges::sort(rows, std::greater());
  std::string text = fmt::format(" num     #instances         #bytes  class name\n{:-<46}\n", "");
  size_t rank = 0;
  size_t all_bytes = 0;
  size_t all_objects = 0;
  for (const auto& [bytes, count, name] : rows) {
    text += fmt::format("{:4}: {:13} {:14}  {}\n", ++rank, count, bytes, name);
    all_bytes += bytes;
    all_objects += count;
  }
  return text + fmt::format("Total {:13} {:14}\n", all_objects, all_bytes);
}

void DumpHeap(Thread& t, const std::string& path, bool collect_first) {
  std::FILE* file = std::fopen(path.c_str(), "wxe");
  if (file == nullptr) Raise(kIoException, "cannot create {}: {}", path, std::strerror(errno));
  if (collect_first) t.vm().heap.Collect(t);
  int error = 0;
  const Local failure(t, Catch(t, [&] {
                        t.vm().heap.TakeCensus(t, [&](const gc::Census& census) {
                          WriteHprof(t.vm().basic_classes.class_class(), census, file);
                          if (std::fflush(file) != 0 || std::ferror(file) != 0) error = errno;
                        });
                      }));
  std::ignore = std::fclose(file);
  if (failure || error != 0) unlink(path.c_str());
  if (failure) Throw(t, *failure);
  if (error != 0) Raise(kIoException, "cannot write {}: {}", path, std::strerror(error));
}

void NoteOutOfMemory(Thread& t) {
  static std::atomic<bool> noted = false;
  static std::atomic<bool> dumped = false;
  static gc::WaitList others;
  const VmOptions& options = t.vm().options;
  if (options.IsOn("HeapDumpOnOutOfMemoryError") && !noted.exchange(true)) {
    std::filesystem::path path = options.flags.at("HeapDumpPath");
    if (std::error_code ignored; path.empty() || is_directory(path, ignored))
      path /= fmt::format("java_pid{}.hprof", getpid());
    gc::Print(stdout, "java.lang.OutOfMemoryError: Java heap space\nDumping heap to {} ...\n",
              path.string());
    const Local failure(t, Catch(t, [&] { DumpHeap(t, path, /*collect_first=*/false); }));
    gc::Print(stdout, "{}\n", failure ? DescribeException(t, failure) : "Heap dump file created");
    std::ignore = std::fflush(stdout);
    dumped.store(true);
    others.WakeAll();
  }
  // Or another thread's error could end the program first.
  others.Await(t, [] { return !noted.load() || dumped.load(); });
  if (!options.IsOn("ExitOnOutOfMemoryError")) return;
  gc::Print(stdout, "Terminating due to java.lang.OutOfMemoryError: Java heap space\n");
  t.vm().ending.Halt(t, kOutOfMemoryStatus);
}

}  // namespace kelpie::vm
