// The table of keys, from which the reader, the setters and the reference all come.
#pragma once

#include <limits>
#include <string>
#include <vector>

namespace paraflux {

constexpr int max_unknowns = 64;

enum class KeyType {
  boolean,
  integer,
  real,
  integers,
  reals,
  matrix,
  choice,
  name,
  input_path,
  output_path,
  expression,
  definition,
  names,
  axes,
};

/// The numbers that a key admits; for a list, that each entry admits.
struct Bounds {
  double low = std::numeric_limits<double>::lowest(), high = std::numeric_limits<double>::max();
  bool excludes_low = false;
};

/// Every string lives as long as the process, so the C API may hand it out.
struct Key {
  std::string name;          // such as "boundary.NAME.inflow"; parts in capitals are the user's
  std::string type;          // in words, such as "list of reals"
  std::string default_text;  // a value or a few words; empty when there is no default
  std::string range;         // such as "1 to 6"; empty when any value of the type will do
  std::string help;          // one line

  KeyType kind = KeyType::real;
  Bounds bounds;
  std::vector<std::string> choices;
};

/// In the order of the reference page.
const std::vector<Key>& keys();

}  // namespace paraflux
