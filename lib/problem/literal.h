// Values as a user wrote them, before the table of keys gives them a type; and the TOML reader.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "lib/problem/key_path.h"

namespace paraflux {

struct Literal {
  enum class Kind { table, boolean, number, string, list, date } kind = Kind::table;
  double number = 0;  // for a boolean, 0 or 1
  std::string text;
  std::vector<Literal> items;

  static Literal of(double number) { return {Kind::number, number, {}, {}}; }
  static Literal of(std::string_view text) { return {Kind::string, 0, std::string(text), {}}; }
  static Literal of(const std::vector<double>& numbers) {
    Literal list{Kind::list, 0, {}, {}};
    for (const double number : numbers) list.items.push_back(of(number));
    return list;
  }
};

/// A table is one assignment for each value in it, or a single one of Kind::table if it is empty.
struct Assignment {
  KeyPath path;
  Literal literal;
  int line = 0, column = 0;
};

/// The assignments of a TOML document, in the order in which they stand there.
std::vector<Assignment> parse_toml(std::string_view text, const std::string& name);

/// The assignments of `path = text`. If `text` is not one TOML value, `fault` tells why.
std::optional<std::vector<Assignment>> parse_toml_value(const KeyPath& path, std::string_view text,
                                                        std::string& fault);

}  // namespace paraflux
