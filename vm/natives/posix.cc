#include "vm/natives/posix.h"

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <cstring>
#include <filesystem>
#include <fstream>
#include <iterator>
#include <sstream>

#include "vm/natives/poller.h"
#include "vm/runtime/calls.h"
#include "vm/runtime/exceptions.h"
#include "vm/runtime/scheduler.h"

namespace kelpie::vm {

int64_t SystemCall(Thread& t, const std::function<int64_t()>& call) {
  int64_t result = 0;
  t.vm().scheduler.Block(t, [&] {
    do {
      result = Outcome(call());
    } while (result == -EINTR);
  });
  return result;
}

int64_t SystemCall(Thread& t, Handle descriptor, const std::function<int64_t(int)>& call) {
  const int fd = FdIn(t, descriptor);
  return SystemCall(t, [&] { return call(fd); });
}

int64_t Transfer(Thread& t, int fd, int16_t event, const std::function<int64_t()>& call) {
  pollfd request = {fd, event, 0};
  if (gc::host().seeded() && fd >= 0 && poller::ModeOf(fd) == poller::Mode::kForeign)
    poller::Poll(t, {&request, 1}, -1);
  for (;; poller::Await(t, {&request, 1}, gc::kForever)) {
    const int64_t result = SystemCall(t, call);
    if (result != -EAGAIN || poller::ModeOf(fd) != poller::Mode::kBlocking) return result;
  }
}

void SetFields(Thread& t, Handle object,
               std::initializer_list<std::pair<const char*, uint64_t>> values) {
  for (const auto& [name, value] : values) {
    const Field& field = FieldOf(object.klass(), name);
    StoreBits(t, *object, field.offset, field.kind(), value);
  }
}

std::string ErrorText(int64_t failure) { return strerrordesc_np(static_cast<int>(-failure)); }

int64_t OrThrow(int64_t result, const char* type) {
  if (result < 0) Raise(type, "{}", ErrorText(result));
  return result;
}

int32_t IoCall(Thread& t, const std::function<int64_t()>& call) {
  return static_cast<int32_t>(OrThrow(SystemCall(t, call)));
}

int32_t IoCall(Thread& t, Handle descriptor, const std::function<int64_t(int)>& call) {
  return static_cast<int32_t>(OrThrow(SystemCall(t, descriptor, call)));
}

int64_t OrThrowUnix(Thread& t, int64_t result) {
  if (result < 0)
    Throw(t, Construct(t, "sun/nio/fs/UnixException", "(I)V", static_cast<int32_t>(-result)));
  return result;
}

int32_t UnixCall(Thread& t, const std::function<int64_t()>& call) {
  return static_cast<int32_t>(OrThrowUnix(t, SystemCall(t, call)));
}

std::vector<std::string> ListFolder(Thread& t, const char* path, std::error_code& error) {
  std::vector<std::string> names;
  t.vm().scheduler.Block(t, [&] {
    for (std::filesystem::directory_iterator entry(path, error); !error && entry != end(entry);
         entry.increment(error)) {
      names.push_back(entry->path().filename());
    }
  });
  return names;
}

std::vector<std::string> ReadParts(Thread& t, const std::string& path, char separator) {
  std::vector<std::string> parts;
  t.vm().scheduler.Block(t, [&] {
    std::ifstream file(path);
    for (std::string part; std::getline(file, part, separator);) parts.push_back(part);
  });
  return parts;
}

std::vector<int64_t> ReadNumbers(Thread& t, const std::string& path, std::string_view label) {
  for (const std::string& line : ReadParts(t, path, '\n')) {
    if (!line.starts_with(label)) continue;
    std::istringstream rest(line.substr(label.size()));
    return {std::istream_iterator<int64_t>(rest), std::istream_iterator<int64_t>()};
  }
  return {};
}

int64_t CloseDescriptor(Thread& t, int fd) {
  poller::SetMode(fd, poller::Mode::kForeign);
  return SystemCall(t, [fd] {
    if (fd > STDERR_FILENO) return Closed(close(fd));
    const int null = open("/dev/null", O_RDWR);
    dup2(null, fd);
    return close(null);
  });
}

}  // namespace kelpie::vm
