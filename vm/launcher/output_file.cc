#include "vm/launcher/output_file.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstring>
#include <sstream>

#include "gc/base/print.h"
#include "vm/launcher/command_line.h"

namespace kelpie::vm {
namespace {

namespace fs = std::filesystem;

constexpr int kMostLinks = 40;

// Follows even a link that leads nowhere yet. It stops in /proc, where a link stands for a file
// that is open already.
fs::path Follow(fs::path path) {
  std::error_code error;
  for (int links = 0; links < kMostLinks; ++links) {
    path = fs::weakly_canonical(fs::absolute(path, error).parent_path(), error) / path.filename();
    if (path.string().starts_with("/proc/") || !fs::is_symlink(path, error)) break;
    path = path.parent_path() / fs::read_symlink(path, error);
  }
  return path;
}

bool IsStandardOutput(const struct stat& file) {
  for (const int stream : {STDOUT_FILENO, STDERR_FILENO}) {
    struct stat open = {};
    if (fstat(stream, &open) == 0 && open.st_dev == file.st_dev && open.st_ino == file.st_ino)
      return true;
  }
  return false;
}

}  // namespace

OutputFile::OutputFile(const char* option, std::string path)
    : path_(std::move(path)), target_(Follow(path_)) {
  const auto require = [&](bool holds) {
    if (!holds) Refuse("{}: cannot write {}: {}", option, path_, std::strerror(errno));
  };
  const auto folder_is_writable = [&] {
    return access(target_.parent_path().c_str(), W_OK | X_OK) == 0;
  };
  struct stat file = {};
  if (stat(path_.c_str(), &file) != 0) {
    require(errno == ENOENT && folder_is_writable());
  } else if (!S_ISREG(file.st_mode) || IsStandardOutput(file)) {
    stream_.open(path_, std::ios::app);
    require(stream_.is_open());
  } else {
    require(access(path_.c_str(), W_OK) == 0);
    in_place_ = file.st_nlink != 1 || file.st_uid != geteuid() || !folder_is_writable() ||
                target_.string().starts_with("/proc/");
  }
}

bool OutputFile::Clashes(const OutputFile& other) const {
  std::error_code ignored;
  return !stream_.is_open() &&
         (target_ == other.target_ || fs::equivalent(path_, other.path_, ignored));
}

bool OutputFile::Fill(std::ofstream& stream, const Contents& contents) {
  if (!stream.is_open()) return false;
  contents(stream);
  stream.close();
  return !stream.fail();
}

bool OutputFile::Replace(const Contents& contents) const {
  const fs::path draft = target_.parent_path() / fmt::format(".kelpie-{}.tmp", getpid());
  std::error_code error;
  fs::remove(draft, error);
  const int made = open(draft.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, DEFFILEMODE);
  if (made < 0) return false;
  close(made);
  std::ofstream stream(draft);
  if (const fs::file_status old = fs::status(target_, error); fs::exists(old))
    fs::permissions(draft, old.permissions(), error);
  bool replaced = Fill(stream, contents);
  if (replaced && rename(draft.c_str(), target_.c_str()) != 0) {
    // The file itself is mounted, as into a container.
    replaced = errno == EBUSY &&
               fs::copy_file(draft, target_, fs::copy_options::overwrite_existing, error);
  }
  const int cause = errno;
  fs::remove(draft, error);
  errno = cause;
  return replaced;
}

bool OutputFile::Write(const Contents& contents) {
  bool written = false;
  if (stream_.is_open()) {
    written = Fill(stream_, contents);
  } else if (in_place_) {
    std::ostringstream whole;
    contents(whole);
    std::ofstream stream(path_);
    written = Fill(stream, [&](std::ostream& out) { out << whole.view(); });
  } else {
    written = Replace(contents);
  }
  if (!written) gc::Print(stderr, "kelpie: cannot write {}: {}\n", path_, std::strerror(errno));
  return written;
}

}  // namespace kelpie::vm
