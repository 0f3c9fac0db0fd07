// Dates and times in the cells of a table: ISO 8601, and what spreadsheets make of it.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

namespace paraflux {

/// In the Gregorian calendar, without leap seconds. Only instants of one kind can be compared.
struct Instant {
  enum class Kind { local, zoned, time_of_day } kind = Kind::local;
  std::int64_t seconds = 0;
  double fraction = 0;  // of a second
};

/// The two readings of a text. "03/02/2024" has two that differ, "25/02/2024" one, and
/// "2024-02-25" two that agree.
struct Date {
  std::optional<Instant> day_first, month_first;

  bool is_date() const { return day_first || month_first; }
};

Date read_date(std::string_view text);

/// Whether a text that is no number was probably meant as a date or time.
bool resembles_date(std::string_view text);

}  // namespace paraflux
