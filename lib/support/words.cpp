#include "lib/support/words.h"

#include <algorithm>
#include <charconv>
#include <limits>
#include <numeric>

#include "lib/support/text.h"

namespace paraflux {
namespace {

/// Insertions, deletions, changes and swaps of neighbours each count 1.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> older(b.size() + 1), old(b.size() + 1), row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (std::size_t i = 1; i <= a.size(); ++i) {
    older.swap(old);
    old.swap(row);
    row[0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      row[j] = std::min({old[j] + 1, row[j - 1] + 1, old[j - 1] + (a[i - 1] != b[j - 1])});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
        row[j] = std::min(row[j], older[j - 2] + 1);
      }
    }
  }
  return row.back();
}

/// Whether an unsigned number outside the range of a double is too small, not too large.
bool underflows(std::string_view number) {
  const std::size_t exponent = number.find('e');
  if (exponent != std::string_view::npos) return number[exponent + 1] == '-';
  return number.find_first_not_of('0') == number.find('.');
}

}  // namespace

std::string_view trim(std::string_view text) {
  constexpr std::string_view space = " \t\n\r\v\f";
  text.remove_prefix(std::min(text.find_first_not_of(space), text.size()));
  return text.substr(0, text.find_last_not_of(space) + 1);
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  return lower;
}

std::optional<double> parse_real(std::string_view text) {
  text = trim(text);
  const bool negative = !text.empty() && text[0] == '-';
  if (negative || (!text.empty() && text[0] == '+')) text.remove_prefix(1);
  if (text.empty() || text[0] == '-') return std::nullopt;
  std::string number = lower_case(text);
  std::replace(number.begin(), number.end(), 'd', 'e');
  double value = 0;
  const char* end = number.data() + number.size();
  const auto [stop, error] = std::from_chars(number.data(), end, value);
  if (stop != end) return std::nullopt;
  if (error == std::errc::result_out_of_range) {
    value = underflows(number) ? 0 : std::numeric_limits<double>::infinity();
  }
  return negative ? -value : value;
}

std::optional<std::string> nearest_word(std::string_view word,
                                        const std::vector<std::string>& candidates) {
  const std::string typed = lower_case(word.substr(0, 200));
  std::optional<std::string> nearest;
  std::size_t least = typed.size() / 2 + 2;
  for (const std::string& candidate : candidates) {
    const std::size_t distance = edit_distance(typed, lower_case(candidate.substr(0, 200)));
    if (distance < least) {
      least = distance;
      nearest = candidate;
    }
  }
  return nearest;
}

std::string suggest(std::string_view word, const std::vector<std::string>& candidates) {
  constexpr std::size_t most_listed = 12;
  if (candidates.empty()) return "There are none";
  const std::optional<std::string> nearest = nearest_word(word, candidates);
  if (nearest && word.size() > 2) return "Did you mean " + excerpt(*nearest) + "?";
  std::string text = "The choices are ";
  for (std::size_t i = 0; i < std::min(candidates.size(), most_listed); ++i) {
    text += (i > 0 ? ", " : "") + excerpt(candidates[i]);
  }
  return candidates.size() > most_listed ? text + ", ..." : text;
}

std::string excerpt(std::string_view text) {
  constexpr std::size_t longest = 60;
  std::size_t size = std::min(text.size(), longest);
  for (int back = 0; back < 3 && size < text.size() && (text[size] & 0xC0) == 0x80; ++back) --size;
  std::string line = to_utf8(text.substr(0, size));
  const auto is_control = [](unsigned char c) { return c < ' ' || c == 0x7F; };
  std::replace_if(line.begin(), line.end(), is_control, ' ');
  return size < text.size() ? line + "..." : line;
}

}  // namespace paraflux
