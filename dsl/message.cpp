#include "dsl/message.h"

#include <fmt/format.h>

#include <algorithm>

namespace paraflux::dsl {
namespace {

constexpr char32_t invalid = 0xFFFD;
constexpr int context = 40;  // the characters shown before a caret, and of a name

/// Characters `first` to `first + count` of the text, with "..." for what is left out.
std::string excerpt(std::string_view text, int first, int count) {
  std::string shown = first > 0 ? "..." : "";
  int index = 0;
  for (std::size_t offset = 0; offset < text.size(); ++index) {
    if (index == first + count) return shown + "...";
    const auto [code, size] = character_at(text, offset);
    const bool control = code < 0x20 || (code >= 0x7F && code < 0xA0);
    if (index >= first) shown += control ? " " : code == invalid ? "?" : text.substr(offset, size);
    offset += size;
  }
  return shown;
}

char lower_case(char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c; }

/// Twice the insertions, deletions, replacements and swaps; a change of case counts 1.
int distance(std::string_view a, std::string_view b) {
  const std::size_t width = b.size() + 1;
  std::vector<int> cost((a.size() + 1) * width);
  for (std::size_t i = 0; i <= a.size(); ++i) {
    for (std::size_t j = 0; j <= b.size(); ++j) {
      int& here = cost[i * width + j];
      here = 2 * static_cast<int>(i + j);
      if (i == 0 || j == 0) continue;
      const int change = a[i - 1] == b[j - 1]                           ? 0
                         : lower_case(a[i - 1]) == lower_case(b[j - 1]) ? 1
                                                                        : 2;
      here = std::min({cost[(i - 1) * width + j] + 2, cost[i * width + j - 1] + 2,
                       cost[(i - 1) * width + j - 1] + change});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
        here = std::min(here, cost[(i - 2) * width + j - 2] + 2);
      }
    }
  }
  return cost.back();
}

}  // namespace

Character character_at(std::string_view text, std::size_t offset) {
  const auto lead = static_cast<unsigned char>(text[offset]);
  if (lead < 0x80) return {lead, 1};
  const std::size_t size = lead >= 0xF0 ? 4 : lead >= 0xE0 ? 3 : 2;
  if (lead < 0xC2 || lead > 0xF4 || offset + size > text.size()) return {invalid, 1};
  char32_t code = lead & (0x7FU >> size);
  for (std::size_t i = 1; i < size; ++i) {
    const auto byte = static_cast<unsigned char>(text[offset + i]);
    if ((byte & 0xC0U) != 0x80) return {invalid, 1};
    code = code << 6U | (byte & 0x3FU);
  }
  const bool overlong = code < (size == 4 ? 0x10000U : size == 3 ? 0x800U : 0x80U);
  if (overlong || code > 0x10FFFF || (code >= 0xD800 && code < 0xE000)) return {invalid, 1};
  return {code, size};
}

void fail_at(const Source& source, std::size_t offset, const std::string& problem) {
  const std::string_view text = source.text;
  const std::string_view before = text.substr(0, offset);
  const std::size_t start = before.rfind('\n') + 1;  // npos + 1 is 0
  int column = 0;
  for (std::size_t i = start; i < offset; i += character_at(text, i).size) ++column;
  const int first = column > 3 * context / 2 ? column - context : 0;
  throw Error(
      fmt::format("{}, line {}, column {}: {}\n  {}\n  {:>{}}", source.key,
                  std::count(before.begin(), before.end(), '\n') + 1, column + 1, problem,
                  excerpt(text.substr(start, text.find('\n', start) - start), first, 2 * context),
                  '^', column - first + (first > 0 ? 4 : 1)));
}

std::string quoted(std::string_view text) { return "'" + excerpt(text, 0, context) + "'"; }

std::string_view nearest(std::string_view name, const std::vector<std::string_view>& candidates) {
  if (name.size() > context) return {};
  std::string_view best;
  int least = name.size() == 1 ? 2 : name.size() <= 4 ? 3 : 5;
  for (const std::string_view candidate : candidates) {
    if (candidate.size() > name.size() + 2) continue;
    const int edits = distance(name, candidate);
    if (edits >= least) continue;
    least = edits;
    best = candidate;
  }
  return best;
}

}  // namespace paraflux::dsl
