#include "base/log.h"

#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>

#include "base/text.h"

namespace ringd {
namespace {

void Log(spdlog::level::level_enum level, absl::string_view message) {
  static const auto kLogger = [] {
    auto logger = spdlog::stderr_logger_mt("ringd");
    logger->set_pattern("%Y-%m-%dT%H:%M:%S.%eZ %l %v", spdlog::pattern_time_type::utc);
    return logger;
  }();
  kLogger->log(level, spdlog::string_view_t(Printable(message)));
}

}  // namespace

void LogInfo(absl::string_view message) { Log(spdlog::level::info, message); }
void LogWarning(absl::string_view message) { Log(spdlog::level::warn, message); }

}  // namespace ringd
