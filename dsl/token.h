// Cuts the text of an expression into tokens.
#pragma once

#include <string_view>
#include <vector>

#include "dsl/parse.h"

namespace paraflux::dsl {

struct Token {
  enum class Type { number, name, symbol, newline, end };
  Type type;
  std::string_view text;  // a symbol in its plain spelling; `and`, `or` and `not` are symbols
  std::size_t offset;     // in bytes
  double number = 0;
};

/// The last token is the end. Newlines inside brackets are dropped. Views point into the source.
std::vector<Token> tokenize(const Source& source);

/// Whether the text is a letter or '_', then letters, digits and '_'.
bool is_identifier(std::string_view text);

bool is_keyword(std::string_view text);

}  // namespace paraflux::dsl
