#include "lib/problem/date.h"

#include <algorithm>
#include <array>
#include <string>

#include "lib/support/words.h"

namespace paraflux {
namespace {

constexpr std::size_t longest_date = 48;
constexpr std::string_view digits = "0123456789";

/// The text that is still to be read, in lower case. A call that fails takes nothing from it.
class Cursor {
 public:
  explicit Cursor(std::string_view text) : rest_(text) {}

  bool at_end() const { return rest_.empty(); }
  std::size_t digits_ahead() const {
    return std::min(rest_.find_first_not_of(digits), rest_.size());
  }

  bool take(std::string_view word) {
    if (rest_.substr(0, word.size()) != word) return false;
    rest_.remove_prefix(word.size());
    return true;
  }
  /// One of `marks`, or 0.
  char take_any(std::string_view marks) {
    if (at_end() || marks.find(rest_[0]) == std::string_view::npos) return 0;
    const char mark = rest_[0];
    rest_.remove_prefix(1);
    return mark;
  }
  void skip(std::string_view marks) {
    rest_.remove_prefix(std::min(rest_.find_first_not_of(marks), rest_.size()));
  }
  /// A number of `least` to `most` digits, or -1.
  int number(std::size_t least, std::size_t most) {
    const std::size_t count = std::min(digits_ahead(), most);
    if (count < least) return -1;
    int value = 0;
    for (const char digit : rest_.substr(0, count)) value = 10 * value + (digit - '0');
    rest_.remove_prefix(count);
    return value;
  }
  /// The digits after a decimal mark.
  double fraction() {
    const std::string_view decimals = rest_.substr(0, digits_ahead());
    rest_.remove_prefix(decimals.size());
    return parse_real("0." + std::string(decimals)).value_or(0);
  }
  /// An English name or its first three letters, as 1 to 12; or -1.
  int month() {
    constexpr std::array<std::string_view, 12> names = {
        "january", "february", "march",     "april",   "may",      "june",
        "july",    "august",   "september", "october", "november", "december"};
    for (int i = 0; i < 12; ++i) {
      if (take(names.at(i)) || take(names.at(i).substr(0, 3))) return i + 1;
    }
    return -1;
  }

 private:
  std::string_view rest_;
};

struct Day {
  int year = -1, month = -1, day = -1;
  bool may_swap = false;  // the month and the day
};

/// Days since the start of the year 1, if there is such a day.
std::optional<std::int64_t> day_number(int year, int month, int day) {
  const bool leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
  const std::array<int, 12> lengths = {31, leap ? 29 : 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
  if (year < 1 || month < 1 || month > 12 || day < 1 || day > lengths.at(month - 1))
    return std::nullopt;
  const std::int64_t past = year - 1;
  std::int64_t days = 365 * past + past / 4 - past / 100 + past / 400 + day - 1;
  for (int i = 1; i < month; ++i) days += lengths.at(i - 1);
  return days;
}

/// 2024-02-25, 2024/02/25, 2024-02, or 20240225 before a time.
Day year_first(Cursor& text) {
  const bool basic = text.digits_ahead() == 8;
  const int year = text.number(4, 4);
  if (basic) return {year, text.number(2, 2), text.number(2, 2)};
  const char mark = text.take_any("-/.");
  const bool padded = text.digits_ahead() == 2;
  const int month = text.number(1, 2);
  if (mark == '-' && padded && text.at_end()) return {year, month, 1};
  if (mark == 0 || text.take_any("-/.") != mark) return {};
  return {year, month, text.number(1, 2)};
}

/// 25.02.2024, 25/02/2024, 02/25/2024, 25 Feb 2024 or Feb 25, 2024.
Day year_last(Cursor& text) {
  constexpr std::string_view marks = " -/.,";
  Day found;
  found.month = text.month();
  if (found.month > 0) text.skip(marks);
  found.day = text.number(1, 2);
  const char mark = text.take_any(marks);
  text.skip(" ");
  if (found.month < 0) found.month = text.month();
  if (found.month > 0) {
    text.skip(marks);
  } else {
    found.month = text.number(1, 2);
    found.may_swap = mark != '.';
    if (mark == ' ' || mark == ',' || text.take_any(marks) != mark) return {};
  }
  found.year = text.number(4, 4);
  return found;
}

/// Z, UTC, +01:00, +0100 or +01; or nothing.
bool read_zone(Cursor& text, Instant& time) {
  if (text.at_end()) return true;
  time.kind = Instant::Kind::zoned;
  if (text.take("z") || text.take("utc") || text.take("gmt")) {
    if (text.at_end()) return true;
  }
  const char sign = text.take_any("+-");
  const int hours = text.number(2, 2);
  const int minutes = text.take(":") || !text.at_end() ? text.number(2, 2) : 0;
  time.seconds += (sign == '+' ? -60 : 60) * static_cast<std::int64_t>(60 * hours + minutes);
  return sign != 0 && hours >= 0 && hours < 24 && minutes >= 0 && minutes < 60 && text.at_end();
}

/// The rest of the text as a time of day: 13:30, 13:30:05.25, 133005, or 1:30 pm; then a zone.
std::optional<Instant> read_time(Cursor& text) {
  Instant time;
  int hour = text.number(1, 2), minute = 0, second = 0;
  const auto more = [&] { return text.take(":") || text.digits_ahead() > 0; };
  if (more()) minute = text.number(2, 2);
  if (more()) {
    second = text.number(2, 2);
    if (text.take_any(".,") != 0) time.fraction = text.fraction();
  }
  text.skip(" ");
  const bool afternoon = text.take("pm");
  if (afternoon || text.take("am"))
    hour = hour < 1 || hour > 12 ? -1 : hour % 12 + (afternoon ? 12 : 0);
  text.skip(" ");
  time.seconds = 3600 * hour + 60 * minute + second;
  const bool valid =
      std::min({hour, minute, second}) >= 0 && minute < 60 && second <= 60 && time.seconds <= 86400;
  return valid && read_zone(text, time) ? std::optional(time) : std::nullopt;
}

}  // namespace

Date read_date(std::string_view text) {
  if (text.size() < 4 || text.size() > longest_date) return {};
  const std::string lower = lower_case(text);
  Cursor cursor(lower);
  const std::size_t lead = cursor.digits_ahead();
  if (lead <= 2 && lower[lead] == ':') {
    std::optional<Instant> time = read_time(cursor);
    if (time) time->kind = Instant::Kind::time_of_day;
    return {time, time};
  }
  const Day day = lead >= 4 ? year_first(cursor) : year_last(cursor);
  std::optional<Instant> time = Instant();
  if (!cursor.at_end()) {
    if (cursor.take_any("t ,") == 0) return {};
    cursor.skip(" ");
    // After a space, a bare number is another column, not an hour.
    if (lower.find(':') == std::string::npos && lower.find(' ') != std::string::npos) return {};
    time = read_time(cursor);
  }
  const auto on = [&](int month, int day_of_month) -> std::optional<Instant> {
    const std::optional<std::int64_t> days = day_number(day.year, month, day_of_month);
    if (!days || !time) return std::nullopt;
    return Instant{time->kind, time->seconds + 86400 * *days, time->fraction};
  };
  const std::optional<Instant> instant = on(day.month, day.day);
  return {instant, day.may_swap ? on(day.day, day.month) : instant};
}

bool resembles_date(std::string_view text) {
  if (text.empty() || digits.find(text[0]) == std::string_view::npos) return false;
  return std::count_if(text.begin(), text.end(),
                       [](char c) { return c == '-' || c == '/' || c == ':' || c == '.'; }) >= 2 &&
         text.find_first_of(",;|\t") == std::string_view::npos;
}

}  // namespace paraflux
