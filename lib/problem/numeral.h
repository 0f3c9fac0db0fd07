// Numbers as spreadsheets write them: with a decimal point or comma, and thousands separators.
#pragma once

#include <optional>
#include <string_view>

namespace paraflux {

/// The two readings of a text. "1.5" has one, "1,234" has two that differ, and "12" two that agree.
struct Numeral {
  std::optional<double> with_point, with_comma;  // as the decimal mark

  bool is_number() const { return with_point || with_comma; }
};

/// What may separate thousands: a point, comma or apostrophe, or a space too.
enum class Thousands { marked, spaced };

Numeral read_numeral(std::string_view text, Thousands thousands);

}  // namespace paraflux
