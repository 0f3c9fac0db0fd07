// The exceptions of the library, each with the status that it becomes at the C boundary.
#pragma once

#include <fmt/format.h>

#include <stdexcept>
#include <string>
#include <utility>

namespace paraflux {

/// The values are those of the C API, and never change.
enum class Status {
  ok = 0,
  solve_failed = 1,
  bad_input = 2,
  bad_argument = 3,
  output_failed = 4,
  out_of_memory = 5,
  cancelled = 6,
  internal = 7,
};

class Error : public std::runtime_error {
 public:
  Error(Status status, const std::string& message) : std::runtime_error(message), status_(status) {}
  Status status() const { return status_; }

 private:
  Status status_;
};

template <typename... Args>
[[noreturn]] void fail(Status status, fmt::format_string<Args...> format, Args&&... args) {
  throw Error(status, fmt::format(format, std::forward<Args>(args)...));
}

/// For faults in keys, expressions and files. The message starts with the key, or file and line.
template <typename... Args>
[[noreturn]] void refuse(fmt::format_string<Args...> format, Args&&... args) {
  fail(Status::bad_input, format, std::forward<Args>(args)...);
}

}  // namespace paraflux
