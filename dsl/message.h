// The parts of an error message: the place with its caret, and a guess at a misspelt name.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "dsl/parse.h"

namespace paraflux::dsl {

/// Throws Error with the key, the line and column of the byte `offset`, and a caret under it.
[[noreturn]] void fail_at(const Source& source, std::size_t offset, const std::string& problem);

/// In single quotes, printable, and cut short if long.
std::string quoted(std::string_view text);

/// The candidate that is fewest edits from `name`, or nothing if none is close.
std::string_view nearest(std::string_view name, const std::vector<std::string_view>& candidates);

/// A character of UTF-8 text. A byte that starts none is U+FFFD, of size 1.
struct Character {
  char32_t code;
  std::size_t size;
};
Character character_at(std::string_view text, std::size_t offset);

}  // namespace paraflux::dsl
