#include "lib/problem/numeral.h"

#include <algorithm>
#include <string>

#include "lib/support/words.h"

namespace paraflux {
namespace {

bool is_digit(char c) { return c >= '0' && c <= '9'; }

/// Whether `whole` is one to three digits, and then groups of three after one kind of separator.
bool is_grouped(std::string_view whole) {
  const std::size_t first = whole.size() % 4;
  if (whole.size() < 5 || first == 0 || whole[0] == '0' || is_digit(whole[first])) return false;
  for (std::size_t i = 0; i < whole.size(); ++i) {
    if (i % 4 == first ? whole[i] != whole[first] : !is_digit(whole[i])) return false;
  }
  return true;
}

/// `symbols` is all that may stand before the decimal `mark`.
std::optional<double> read_with(std::string_view text, char mark, std::string_view symbols) {
  std::string plain(text.substr(0, text[0] == '-' || text[0] == '+' ? 1 : 0));
  text.remove_prefix(plain.size());
  const std::string_view whole = text.substr(0, text.find_first_not_of(symbols));
  std::string rest(text.substr(whole.size()));
  if (!std::all_of(whole.begin(), whole.end(), is_digit) &&
      (!is_grouped(whole) || rest.find_first_of("eEdD") != std::string::npos)) {
    return std::nullopt;
  }
  std::copy_if(whole.begin(), whole.end(), std::back_inserter(plain), is_digit);
  if (!rest.empty() && rest[0] == mark) {
    if (mark == ',' && (whole.empty() || !is_digit(rest[1]))) return std::nullopt;
    rest[0] = '.';
    // Fortran drops the letter of an exponent that has three digits: 0.1-100.
    const std::size_t sign = rest.find_first_of("+-");
    if (sign != std::string::npos && sign + 4 == rest.size() && is_digit(rest[sign - 1])) {
      rest.insert(sign, "e");
    }
  } else if (rest[0] == '.' || rest[0] == '-' || rest[0] == '+' || rest[0] == ' ') {
    return std::nullopt;
  }
  return parse_real(plain + rest);
}

}  // namespace

Numeral read_numeral(std::string_view text, Thousands thousands) {
  if (text.empty()) return {};
  if (text.find_first_not_of("0123456789") == std::string_view::npos) {
    const std::optional<double> whole = parse_real(text);
    return {whole, whole};
  }
  const std::size_t skip = thousands == Thousands::spaced ? 0 : 1;
  return {read_with(text, '.', std::string_view(" ',0123456789").substr(skip)),
          read_with(text, ',', std::string_view(" '.0123456789").substr(skip))};
}

}  // namespace paraflux
