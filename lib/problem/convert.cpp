// Gives a literal the type of its key, and checks its range.

#include <algorithm>
#include <cmath>

#include "lib/problem/entries.h"
#include "lib/support/limits.h"
#include "lib/support/text.h"
#include "lib/support/words.h"

namespace paraflux {
namespace {

using Kind = Literal::Kind;

bool has_control_character(std::string_view text) {
  return std::any_of(text.begin(), text.end(), [](unsigned char c) { return c < ' '; });
}

std::string describe(const Literal& literal) {
  switch (literal.kind) {
    case Kind::boolean:
      return literal.number != 0 ? "true" : "false";
    case Kind::number:
      return fmt::format("{}", literal.number);
    case Kind::string:
      return fmt::format("\"{}\"", excerpt(literal.text));
    case Kind::list:
      return !literal.items.empty() && literal.items[0].kind == Kind::table ? "a list of tables"
                                                                            : "a list";
    case Kind::date:
      return "a date or time";
    default:
      return "a table";
  }
}

[[noreturn]] void expected(std::string_view what, const Literal& literal) {
  refuse("expected {}, not {}", what, describe(literal));
}

double to_number(const Key& key, const Literal& literal) {
  const bool whole = key.kind == KeyType::integer || key.kind == KeyType::integers;
  std::optional<double> number;
  if (literal.kind == Kind::number) number = literal.number;
  if (literal.kind == Kind::string) number = parse_real(literal.text);
  if (!number || std::isnan(*number)) expected(whole ? "an integer" : "a number", literal);
  if (whole && *number != std::floor(*number)) expected("an integer", literal);
  const auto& [low, high, excludes_low] = key.bounds;
  if (*number < low || *number > high || (excludes_low && *number == low)) {
    if (std::isinf(*number)) expected("a finite number", literal);
    refuse("{} is out of range; it must be {}", *number, key.range);
  }
  return *number;
}

/// A list that TOML cannot read, such as [.5, 1d-3].
Literal split_list(std::string_view text) {
  Literal list{Kind::list, 0, {}, {}};
  for (text = trim(text.substr(1, text.size() - 2)); !text.empty();) {
    const std::size_t comma = std::min(text.find(','), text.size());
    list.items.push_back(Literal::of(trim(text.substr(0, comma))));
    text.remove_prefix(std::min(comma + 1, text.size()));
  }
  return list;
}

std::vector<double> to_numbers(const Key& key, const Literal& list) {
  std::vector<double> numbers;
  numbers.reserve(list.items.size());
  try {
    for (const Literal& item : list.items) numbers.push_back(to_number(key, item));
  } catch (const Error& error) {
    refuse("entry {}: {}", numbers.size() + 1, error.what());
  }
  return numbers;
}

Entry::Value to_list(const Key& key, const Literal& literal) {
  if (literal.kind == Kind::list) return to_numbers(key, literal);
  const std::string_view text = trim(literal.text);
  if (text.size() >= 2 && text.front() == '[' && text.back() == ']') {
    return to_numbers(key, split_list(text));
  }
  if (literal.kind != Kind::number && !parse_real(text)) {
    expected(fmt::format("a {}, such as [1, 2]", key.type), literal);
  }
  return to_number(key, literal);
}

/// From a list of rows, or from the entries of all rows in one list.
Matrix to_matrix(const Key& key, const Literal& literal) {
  if (literal.items.empty()) expected("rows of numbers, such as [[0.5, 0], [0.5, 0.5]]", literal);
  Matrix rows;
  if (literal.items[0].kind == Kind::list) {
    for (const Literal& row : literal.items) rows.push_back(to_numbers(key, row));
  } else {
    const std::vector<double> entries = to_numbers(key, literal);
    const auto size = static_cast<std::size_t>(std::sqrt(entries.size()));
    if (size * size != entries.size()) refuse("{} numbers make no square matrix", entries.size());
    for (auto at = entries.begin(); at != entries.end(); at += size)
      rows.emplace_back(at, at + size);
  }
  if (rows.size() > max_stages) refuse("{} rows; the limit is {}", rows.size(), max_stages);
  for (std::size_t i = 0; i < rows.size(); ++i) {
    if (rows[i].size() == rows.size()) continue;
    refuse("the matrix must be square, but it has {} rows and row {} has {} entries", rows.size(),
           i + 1, rows[i].size());
  }
  return rows;
}

bool to_boolean(const Literal& literal) {
  if (literal.kind == Kind::boolean) return literal.number != 0;
  const std::string word = lower_case(trim(literal.text));
  if (word != "true" && word != "false") expected("true or false", literal);
  return word == "true";
}

int to_choice(const Key& key, const Literal& literal) {
  const std::string word = lower_case(trim(literal.text));
  const auto found = std::find(key.choices.begin(), key.choices.end(), word);
  if (found == key.choices.end()) expected("one of " + key.range, literal);
  return static_cast<int>(found - key.choices.begin());
}

std::string to_name(const Literal& literal) {
  if (literal.kind == Kind::number) return describe(literal);
  if (literal.text.empty()) expected("a name or a number", literal);
  return to_utf8(literal.text);
}

/// Also from text that TOML cannot read, such as k,h or [k, h].
Names to_names(const Literal& literal) {
  Names names = literal.kind == Kind::list ? literal.items : Names{literal};
  if (literal.kind == Kind::string) {
    const std::string_view text = trim(literal.text);
    const bool bracketed = text.size() >= 2 && text.front() == '[' && text.back() == ']';
    names = split_list(bracketed ? std::string(text) : fmt::format("[{}]", text)).items;
    for (Literal& name : names) {
      const std::string& word = name.text;
      const bool quoted =
          word.size() >= 2 && word[0] == word.back() && (word[0] == '"' || word[0] == '\'');
      if (quoted) name.text = word.substr(1, word.size() - 2);
    }
  }
  for (Literal& name : names) name.text = to_name(name);
  return names;
}

Entry::Value to_axes(const Literal& literal) {
  const std::string word = lower_case(trim(literal.text));
  if (literal.kind == Kind::boolean || word == "true" || word == "false")
    return to_boolean(literal);
  return to_names(literal);
}

/// An empty output path asks for nothing.
std::filesystem::path to_path(const Key& key, const Literal& literal, const Origin& origin) {
  const bool input = key.kind == KeyType::input_path;
  if (literal.kind != Kind::string || (input && literal.text.empty())) expected("a path", literal);
  if (literal.text.empty()) return {};
  if (has_control_character(literal.text)) {
    refuse("the path holds a control character; write / instead of \\ between folders");
  }
  if (literal.text.size() > 4096) refuse("the path is too long");
  std::error_code error;
  std::filesystem::path path = origin.folder / literal.text;
  if (input && !std::filesystem::exists(path, error)) {
    std::string slashed = literal.text;  // as written on Windows
    std::replace(slashed.begin(), slashed.end(), '\\', '/');
    if (std::filesystem::exists(origin.folder / slashed, error)) path = origin.folder / slashed;
  }
  path = std::filesystem::absolute(path, error);
  if (error) refuse("the working directory is not available: {}", error.message());
  return path;
}

/// The reader bounds the depth of lists.
std::string to_expression(const Literal& literal) {
  if (literal.kind == Kind::list) {
    std::vector<std::string> items;
    items.reserve(literal.items.size());
    for (const Literal& item : literal.items) items.push_back(to_expression(item));
    return fmt::format("[{}]", fmt::join(items, ", "));
  }
  std::string text = literal.kind == Kind::number ? describe(literal) : to_utf8(literal.text);
  if (trim(text).empty() || std::isnan(parse_real(text).value_or(0))) {
    expected("an expression or a number", literal);
  }
  return text;
}

Entry::Value convert(const Key& key, const Literal& literal, const Origin& origin) {
  switch (key.kind) {
    case KeyType::boolean:
      return to_boolean(literal);
    case KeyType::integer:
      return static_cast<int>(to_number(key, literal));
    case KeyType::real:
      return to_number(key, literal);
    case KeyType::integers:
    case KeyType::reals:
      return to_list(key, literal);
    case KeyType::matrix:
      return to_matrix(key, literal);
    case KeyType::choice:
      return to_choice(key, literal);
    case KeyType::name:
      return to_name(literal);
    case KeyType::names:
      return to_names(literal);
    case KeyType::axes:
      return to_axes(literal);
    case KeyType::input_path:
    case KeyType::output_path:
      return to_path(key, literal, origin);
    case KeyType::definition:
      if (literal.kind == Kind::number) return to_number(key, literal);
      break;
    case KeyType::expression:
      break;
  }
  return to_expression(literal);
}

Entry::Value checked_value(const Assignment& assignment, const Origin& origin) {
  const auto& [path, literal, line, column] = assignment;
  for (const std::string& part : path) {
    if (trim(part).empty() || has_control_character(part)) {
      refuse("a name must not be blank or hold control characters");
    }
  }
  if (const Key* key = find_key(path)) return convert(*key, literal, origin);
  const std::vector<std::string> parts = parts_below(path);
  if (parts.empty() || (ends_in_unknown(path) && literal.kind != Kind::table)) {
    refuse("{}", explain_unknown(path));
  }
  if (literal.kind != Kind::table) {
    expected(fmt::format("a table with keys such as {}", fmt::join(parts, ", ")), literal);
  }
  return {};
}

}  // namespace

Entry make_entry(const Assignment& assignment, const Origin& origin) {
  Entry entry;
  if (!origin.file.empty()) entry.place = fmt::format("{}:{}", origin.file, assignment.line);
  try {
    entry.value = checked_value(assignment, origin);
  } catch (const Error& error) {
    refuse("{}{}{}: {}", entry.place, entry.place.empty() ? "" : ": ", spell(assignment.path),
           error.what());
  }
  return entry;
}

}  // namespace paraflux
