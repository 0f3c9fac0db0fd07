#include "lib/problem/literal.h"

#include <toml++/toml.h>

#include <algorithm>
#include <tuple>

#include "lib/support/error.h"
#include "lib/support/words.h"

namespace paraflux {
namespace {

constexpr int max_nesting = 16;
constexpr int max_keys = 50000;  // each part of a dotted key counts

struct Fault {
  std::size_t line;
  std::string what;
};

/// The place after the string that opens at `at`, or the end of the line if it stays open.
std::size_t skip_string(std::string_view text, std::size_t at) {
  const char quote = text[at];
  const std::string triple(3, quote);
  const bool multiline = text.compare(at, 3, triple) == 0;
  for (at += multiline ? 3 : 1; at < text.size(); ++at) {
    if (text[at] == '\\' && quote == '"') {
      ++at;
    } else if (multiline) {
      if (text.compare(at, 3, triple) == 0) return text.find_first_not_of(quote, at);
    } else if (text[at] == quote || text[at] == '\n') {
      return text[at] == quote ? at + 1 : at;
    }
  }
  return text.size();
}

/// toml++ recurses on brackets and on the parts of keys, and is quadratic in the number of tables,
/// so those are bounded first. It also presumes, without checking, that brackets match.
std::optional<Fault> screen(std::string_view text) {
  std::string closers;
  int dots = 0, keys = 0;
  for (std::size_t at = 0; at < text.size();) {
    const char c = text[at];
    const auto fault = [&](std::string what) {
      const std::size_t breaks = std::count(text.begin(), text.begin() + at, '\n');
      return Fault{breaks + 1, std::move(what)};
    };
    if (c == '"' || c == '\'' || c == '#') {
      at = c == '#' ? text.find('\n', at) : skip_string(text, at);
      continue;
    }
    if ((c & 0x80) != 0) {
      return fault(
          "a character that is not ASCII stands outside quotes; put names and "
          "expressions in plain \" quotes");
    }
    if (c == '=' || (c == ']' && closers.size() == 1)) keys += 1 + dots;
    if (c == '[' || c == '{') closers += c == '[' ? ']' : '}';
    if (c == ']' || c == '}') {
      if (closers.empty() || closers.back() != c) return fault(fmt::format("unmatched '{}'", c));
      closers.pop_back();
    }
    dots = c == '=' || c == ',' || c == '\n' ? 0 : dots + (c == '.');
    if (closers.size() > max_nesting || dots > max_nesting) {
      return fault(fmt::format("more than {} levels of brackets or dots", max_nesting));
    }
    if (keys > max_keys) return fault(fmt::format("more than {} keys", max_keys));
    ++at;
  }
  return std::nullopt;
}

Literal to_literal(const toml::node& node) {
  if (const auto* value = node.as_string()) return Literal::of(value->get());
  if (const auto* value = node.as_floating_point()) return Literal::of(value->get());
  if (const auto* value = node.as_integer()) return Literal::of(static_cast<double>(value->get()));
  Literal literal;
  if (const auto* value = node.as_boolean()) {
    literal.kind = Literal::Kind::boolean;
    literal.number = value->get() ? 1 : 0;
  } else if (const auto* list = node.as_array()) {
    literal.kind = Literal::Kind::list;
    literal.items.reserve(list->size());
    for (const toml::node& item : *list) literal.items.push_back(to_literal(item));
  } else if (!node.is_table()) {
    literal.kind = Literal::Kind::date;
  }
  return literal;
}

void flatten(const toml::node& node, const KeyPath& path, std::vector<Assignment>& assignments) {
  const toml::table* table = node.as_table();
  if (table == nullptr || table->empty()) {
    const toml::source_position place = node.source().begin;
    assignments.push_back(
        {path, to_literal(node), static_cast<int>(place.line), static_cast<int>(place.column)});
    return;
  }
  for (const auto& [key, value] : *table) {
    if (key.length() > 1000) refuse("{}: the name is too long", spell(child(path, key.data())));
    flatten(value, child(path, std::string(key.str())), assignments);
  }
}

std::vector<Assignment> in_source_order(const toml::node& node, const KeyPath& path) {
  std::vector<Assignment> assignments;
  flatten(node, path, assignments);
  std::stable_sort(assignments.begin(), assignments.end(), [](const auto& a, const auto& b) {
    return std::tie(a.line, a.column) < std::tie(b.line, b.column);
  });
  return assignments;
}

std::optional<Fault> read_table(std::string_view text, toml::table& table) {
  if (std::optional<Fault> fault = screen(text)) return fault;
  try {
    table = toml::parse(text);
  } catch (const toml::parse_error& error) {
    std::string what(error.description());
    if (what.rfind("Error while", 0) == 0) what[0] = 'e';
    return Fault{error.source().begin.line, what};
  }
  return std::nullopt;
}

std::string_view line_of(std::string_view text, std::size_t line) {
  for (; line > 1 && text.find('\n') != std::string_view::npos; --line) {
    text.remove_prefix(text.find('\n') + 1);
  }
  return trim(text.substr(0, text.find('\n')));
}

/// The usual cause of a fault in this line, if one shows.
const char* advice(const Fault& fault, std::string_view line) {
  const auto says = [&](const char* words) { return fault.what.find(words) != std::string::npos; };
  if (says("control characters") && std::count(line.begin(), line.end(), '"') % 2 == 1)
    return "\nClose the quotes.";
  if (says("escape") || says("unicode scalar")) return "\nIn a path, write / instead of \\.";
  if (!says("while parsing") || says("redefine")) return "";
  const std::size_t equals = line.find('=');
  if (equals == std::string_view::npos) return "";
  const std::string_view value = trim(line.substr(equals + 1, line.find('#', equals) - equals - 1));
  if (value.empty() || value.find_first_of("\"'{[") == 0) return "";
  return "\nWrite numbers as 0.5, 5.0 or 1e-3, and put words and expressions in quotes.";
}

}  // namespace

std::vector<Assignment> parse_toml(std::string_view text, const std::string& name) {
  toml::table table;
  if (const std::optional<Fault> fault = read_table(text, table)) {
    const std::string_view line = line_of(text, fault->line);
    refuse("{}:{}: {}\n    {}{}", name, fault->line, fault->what, excerpt(line),
           advice(*fault, line));
  }
  return table.empty() ? std::vector<Assignment>() : in_source_order(table, {});
}

std::optional<std::vector<Assignment>> parse_toml_value(const KeyPath& path, std::string_view text,
                                                        std::string& fault) {
  toml::table table;
  const std::optional<Fault> found = read_table("value = " + std::string(trim(text)), table);
  if (!found && table.size() == 1) return in_source_order(table.begin()->second, path);
  fault = found ? found->what : "there is more than one value";
  return std::nullopt;
}

}  // namespace paraflux
