#include "gc/base/log.h"

#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_sinks.h>

#include <string>

#include "gc/base/check.h"
#include "gc/base/host.h"

namespace kelpie::gc {
namespace {

constinit Log* all_topics = nullptr;

}  // namespace

Log gc_log("gc");

Log::Log(const char* topic) noexcept : topic_(topic), next_(std::exchange(all_topics, this)) {}

void Log::Enable(std::string_view request) {
  const size_t equals = request.find('=');
  const std::string_view topic = request.substr(0, equals);
  const std::string_view level = equals == std::string::npos ? "info" : request.substr(equals + 1);
  if (level != "off" && level != "info" && level != "debug") {
    throw UsageError(fmt::format("unknown log level '{}'; use off, info or debug", level));
  }
  std::string known;
  for (Log* log = all_topics; log != nullptr; log = log->next_) {
    if (topic == log->topic_) {
      log->level_ = level == "off" ? Level::kOff : level == "info" ? Level::kInfo : Level::kDebug;
      log->logger_ = std::make_shared<spdlog::logger>(
          log->topic_, std::make_shared<spdlog::sinks::stderr_sink_mt>());
      log->logger_->set_pattern("[%n] %v");
      return;
    }
    known += (known.empty() ? "" : ", ") + std::string(log->topic_);
  }
  throw UsageError(fmt::format("unknown log topic '{}'; the topics are {}", topic, known));
}

void Log::Write(std::string_view line) const {
  // The host's clock and not spdlog's, so that a seeded run logs the same times when repeated.
  logger_->info("{:8.4f}s {}", static_cast<double>(host().Now()) / kSecond, line);
}

}  // namespace kelpie::gc
