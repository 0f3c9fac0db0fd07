// The exception of the expression language.
#pragma once

#include <stdexcept>

namespace paraflux::dsl {

/// A fault in a user's text. The message has the key, the line and column, and a caret.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Expressions that expand past a limit. A graph knows no keys, so its message names none.
class SizeError : public Error {
 public:
  using Error::Error;
};

}  // namespace paraflux::dsl
