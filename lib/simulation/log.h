// One solver's log, which holds its lines until it is safe to call the host.
#pragma once

#include <memory>
#include <string>
#include <vector>

namespace spdlog {
class logger;
}  // namespace spdlog

namespace paraflux {

/// Silent until it is given a level. It stays out of spdlog's registry, which the host may use.
class Log {
 public:
  /// The values are those of the C API.
  enum class Level { silent, warning, info, debug };
  struct Line {
    Level level;
    std::string text;
  };

  Log() = default;
  Log(const Log&) = delete;
  Log& operator=(const Log&) = delete;

  void set_level(Level level);
  bool reads(Level level) const { return level <= level_; }
  void write(Level level, const std::string& text);
  /// The lines since the last call.
  std::vector<Line> take();

 private:
  Level level_ = Level::silent;
  std::vector<Line> lines_;
  std::shared_ptr<spdlog::logger> logger_;
};

}  // namespace paraflux
