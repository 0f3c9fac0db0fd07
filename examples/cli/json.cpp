#include "examples/cli/json.h"

#include <fmt/format.h>

#include <cmath>

namespace cli {
namespace {

/// The bytes of the first character, or 0 if they are not UTF-8 (table 3-7 of the standard).
std::size_t character_size(std::string_view text) {
  const auto within = [text](std::size_t i, int low, int high) {
    const int byte = i < text.size() ? static_cast<unsigned char>(text[i]) : -1;
    return byte >= low && byte <= high;
  };
  const int lead = static_cast<unsigned char>(text[0]);
  if (lead < 0x80) return 1;
  const int low = lead == 0xE0 ? 0xA0 : lead == 0xF0 ? 0x90 : 0x80;
  const int high = lead == 0xED ? 0x9F : lead == 0xF4 ? 0x8F : 0xBF;
  if (!within(0, 0xC2, 0xF4) || !within(1, low, high)) return 0;
  const std::size_t size = lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : 4;
  for (std::size_t i = 2; i < size; ++i) {
    if (!within(i, 0x80, 0xBF)) return 0;
  }
  return size;
}

std::string quote(std::string_view text) {
  std::string quoted = "\"";
  while (!text.empty()) {
    const std::size_t size = character_size(text);
    if (size == 0) {
      quoted += "\\ufffd";
    } else if (text[0] == '\n') {
      quoted += "\\n";
    } else if (static_cast<unsigned char>(text[0]) < 0x20) {
      quoted += fmt::format("\\u{:04x}", static_cast<int>(text[0]));
    } else {
      if (text[0] == '"' || text[0] == '\\') quoted += '\\';
      quoted += text.substr(0, size);
    }
    text.remove_prefix(size == 0 ? 1 : size);
  }
  return quoted + '"';
}

std::string number(double value) {
  return std::isfinite(value) ? fmt::format("{}", value) : "null";
}

template <typename Item, typename Spell>
std::string list_of(const std::vector<Item>& items, const Spell& spell) {
  std::string list;
  for (const Item& item : items) list += (list.empty() ? "" : ", ") + spell(item);
  return "[" + list + "]";
}

}  // namespace

JsonObject& JsonObject::append(std::string_view name, const std::string& value) {
  members_ += fmt::format("{}{}: {}", members_.empty() ? "" : ", ", quote(name), value);
  return *this;
}

JsonObject& JsonObject::add(std::string_view name, double value) {
  return append(name, number(value));
}

JsonObject& JsonObject::add(std::string_view name, std::string_view value) {
  return append(name, quote(value));
}

JsonObject& JsonObject::add(std::string_view name, const JsonObject& value) {
  return append(name, value.text());
}

JsonObject& JsonObject::add(std::string_view name, const std::vector<JsonObject>& values) {
  return append(name, list_of(values, [](const JsonObject& value) { return value.text(); }));
}

JsonObject& JsonObject::add(std::string_view name, const std::vector<std::string>& values) {
  return append(name, list_of(values, quote));
}

JsonObject& JsonObject::add(std::string_view name, const std::vector<double>& values) {
  return append(name, list_of(values, number));
}

JsonObject& JsonObject::add_matrix(std::string_view name, const std::vector<double>& values,
                                   std::size_t columns) {
  std::vector<std::vector<double>> rows;
  for (auto first = values.begin(); first != values.end(); first += columns) {
    rows.emplace_back(first, first + columns);
  }
  return append(name, list_of(rows, [](const auto& row) { return list_of(row, number); }));
}

}  // namespace cli
