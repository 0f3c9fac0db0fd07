// Small jobs on the words that users type: trimming, numbers, spelling and quoting.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace paraflux {

/// Without white space at either end.
std::string_view trim(std::string_view text);

/// With ASCII letters in lower case, whatever the locale.
std::string lower_case(std::string_view text);

/// The whole text as a decimal number, or nothing. Fortran's `1d-3`, `inf` and `nan` are numbers,
/// and what is too large for a double is infinite.
std::optional<double> parse_real(std::string_view text);

/// The candidate that `word` most likely misspells, if any is near.
std::optional<std::string> nearest_word(std::string_view word,
                                        const std::vector<std::string>& candidates);

/// The end of a message on a `word` that is none of the `candidates`: "Did you mean ..?", or their
/// list.
std::string suggest(std::string_view word, const std::vector<std::string>& candidates);

/// One short line of UTF-8 that stands for a user's text in a message.
std::string excerpt(std::string_view text);

}  // namespace paraflux
