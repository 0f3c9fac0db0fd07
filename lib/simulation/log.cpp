#include "lib/simulation/log.h"

#include <spdlog/logger.h>
#include <spdlog/sinks/sink.h>

#include <algorithm>
#include <array>
#include <utility>

namespace paraflux {
namespace {

/// In the order of Log::Level.
constexpr std::array levels = {spdlog::level::off, spdlog::level::warn, spdlog::level::info,
                               spdlog::level::debug};

class QueueSink : public spdlog::sinks::sink {
 public:
  explicit QueueSink(std::vector<Log::Line>& lines) : lines_(lines) {}

  void log(const spdlog::details::log_msg& message) override {
    const auto level = std::find(levels.begin(), levels.end(), message.level) - levels.begin();
    lines_.push_back(
        {static_cast<Log::Level>(level), {message.payload.begin(), message.payload.end()}});
  }
  void flush() override {}
  void set_pattern(const std::string& /*pattern*/) override {}
  void set_formatter(std::unique_ptr<spdlog::formatter> /*formatter*/) override {}

 private:
  std::vector<Log::Line>& lines_;
};

}  // namespace

void Log::set_level(Level level) {
  level_ = level;
  if (!logger_) {
    logger_ = std::make_shared<spdlog::logger>("paraflux", std::make_shared<QueueSink>(lines_));
    logger_->set_error_handler([](const std::string&) {});  // the default one prints
  }
  logger_->set_level(levels.at(static_cast<int>(level)));
}

void Log::write(Level level, const std::string& text) {
  if (logger_) logger_->log(levels.at(static_cast<int>(level)), spdlog::string_view_t(text));
}

std::vector<Log::Line> Log::take() { return std::exchange(lines_, {}); }

}  // namespace paraflux
