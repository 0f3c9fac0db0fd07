// Reads the words and numbers of a Gmsh file, as text or binary, and knows where it is.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "lib/support/error.h"

namespace paraflux {

/// Turns a place, which is a line or a byte offset, into the start of a message.
struct Locator {
  std::string file;
  bool binary = false;

  std::string operator()(std::size_t place) const;
};

/// In text, a record stays on one line, so that a fault is reported on its own line. Each `what`
/// names the expected item for a message: "a node number".
class Scanner {
 public:
  /// The bytes must outlive the scanner.
  Scanner(std::string_view bytes, Locator locator);

  const Locator& locator() const { return locator_; }
  /// That of the current record.
  std::size_t place() const { return place_; }

  template <typename... Args>
  [[noreturn]] void fault(fmt::format_string<Args...> format, Args&&... args) const {
    refuse("{}: {}", locator_(place_), fmt::format(format, std::forward<Args>(args)...));
  }

  /// The name after the next "$" that starts a line; empty at the end of the file.
  std::string_view next_section();
  void end_section(std::string_view name);
  void skip_section(std::string_view name);

  /// Reads the integer 1 that gives a binary file's byte order.
  void read_byte_order(int size_bytes);
  /// From here to the end of the section, a binary file's numbers are binary.
  void begin_data() { in_binary_ = locator_.binary; }

  void begin_record();
  /// Refuses anything more on the line.
  void end_record();
  /// Reads the next word if it is `expected`.
  bool accept(std::string_view expected);
  /// The rest of the line, trimmed.
  std::string_view rest_of_line();

  /// In binary, an int of 4 bytes.
  std::int64_t integer(const char* what);
  /// Not negative. In binary, a size_t; an int in format 2.
  std::int64_t size(const char* what);
  /// Any number, even an infinite one.
  double real(const char* what);

 private:
  std::string_view word();
  std::uint64_t binary(std::size_t width, const char* what);
  [[noreturn]] void unexpected(std::string_view found, std::string_view what) const;

  std::string_view bytes_;
  Locator locator_;
  std::size_t at_ = 0, line_ = 1, place_ = 0;
  bool in_binary_ = false, big_endian_ = false;
  int size_bytes_ = 8;
};

}  // namespace paraflux
