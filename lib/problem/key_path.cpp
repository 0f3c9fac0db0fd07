#include "lib/problem/key_path.h"

#include <algorithm>

#include "lib/support/error.h"
#include "lib/support/text.h"
#include "lib/support/words.h"

namespace paraflux {
namespace {

constexpr std::string_view any_unknown = "UNKNOWN", any_parameter = "PARAMETER";

/// Whether a part of a pattern stands for a name of the user's choice.
bool is_slot(std::string_view part) {
  return part == "NAME" || part == any_unknown || part == any_parameter;
}

bool is_by_unknown(const KeyPath& pattern) {
  return pattern.size() > 2 && pattern[2] == any_unknown;
}

/// In the order of keys().
const std::vector<KeyPath>& patterns() {
  static const std::vector<KeyPath> all = [] {
    std::vector<KeyPath> paths;
    for (const Key& key : keys()) paths.push_back(parse_key_path(key.name));
    return paths;
  }();
  return all;
}

bool begins_pattern(const KeyPath& path, const KeyPath& pattern) {
  const auto fits = [](const auto& part, const auto& slot) {
    return is_slot(slot) || part == slot;
  };
  return path.size() <= pattern.size() &&
         std::equal(path.begin(), path.end(), pattern.begin(), fits);
}

/// Removes a quoted part from the front of `rest`. Nothing is returned if the quote stays open.
std::optional<std::string> take_quoted(std::string_view& rest) {
  const char quote = rest[0];
  std::string part;
  for (std::size_t at = 1; at < rest.size(); ++at) {
    if (rest[at] == quote) {
      rest = trim(rest.substr(at + 1));
      return part;
    }
    if (quote == '"' && rest[at] == '\\' && at + 1 < rest.size()) ++at;
    part += rest[at];
  }
  return std::nullopt;
}

std::string spell_part(const std::string& part) {
  std::string shown = excerpt(part);
  if (!part.empty() && trim(part) == part && part.find_first_of(".\"'") == std::string::npos) {
    return shown;
  }
  std::string quoted = "\"";
  for (const char c : shown) {
    if (c == '"' || c == '\\') quoted += '\\';
    quoted += c;
  }
  return quoted + '"';
}

/// The pattern with the user's names in its slots.
KeyPath fill(KeyPath pattern, const KeyPath& path) {
  for (std::size_t i = 0; i < std::min(pattern.size(), path.size()); ++i) {
    if (is_slot(pattern[i])) pattern[i] = path[i];
  }
  return pattern;
}

/// A right word in the wrong table is likelier than a spelling that is two or more letters off.
std::optional<std::string> nearest_key(const KeyPath& path) {
  const std::string& word = path.back();
  if (path.size() >= 3 && path[0] == "boundary" &&
      (word == "neumann" || word == "robin" || word == "flux")) {
    return spell(child({path.begin(), path.end() - 1}, "inflow"));
  }
  std::vector<std::string> all, namesakes;
  for (const KeyPath& pattern : patterns()) {
    if (is_by_unknown(pattern) && path.size() < pattern.size()) continue;
    all.push_back(spell(fill(pattern, path)));
    if (pattern.back() == path.back()) namesakes.push_back(all.back());
  }
  if (namesakes.empty()) return nearest_word(spell(path), all);
  return nearest_word(spell(path), namesakes).value_or(namesakes.front());
}

}  // namespace

KeyPath parse_key_path(std::string_view text) {
  const std::string decoded = to_utf8(text);
  std::string_view rest = trim(decoded);
  KeyPath path;
  for (bool more = true; more;) {
    std::optional<std::string> part;
    if (!rest.empty() && (rest[0] == '"' || rest[0] == '\'')) {
      part = take_quoted(rest);
    } else {
      const std::size_t dot = std::min(rest.find('.'), rest.size());
      part = trim(rest.substr(0, dot));
      rest.remove_prefix(dot);
    }
    more = !rest.empty();
    if (!part || part->empty() || (more && rest[0] != '.') || path.size() == 16) {
      refuse("'{}' is not a key; write its parts with dots between them, as in time.end",
             excerpt(text));
    }
    path.push_back(std::move(*part));
    if (more) rest = trim(rest.substr(1));
  }
  return path;
}

std::string spell(const KeyPath& path) {
  std::string text;
  for (const std::string& part : path) text += (text.empty() ? "" : ".") + spell_part(part);
  return text;
}

bool starts_with(const KeyPath& path, const KeyPath& prefix) {
  return prefix.size() <= path.size() && std::equal(prefix.begin(), prefix.end(), path.begin());
}

KeyPath child(KeyPath path, std::string part) {
  path.push_back(std::move(part));
  return path;
}

KeyPath join_parameter(KeyPath path) {
  for (const KeyPath& pattern : patterns()) {
    if (pattern.back() != any_parameter || path.size() != pattern.size() + 1) continue;
    KeyPath joined(path.begin(), path.end() - 1);
    joined.back() += "." + path.back();
    if (begins_pattern(joined, pattern)) return joined;
  }
  return path;
}

bool ends_in_unknown(const KeyPath& path) {
  const auto begun = [&](const KeyPath& pattern) { return begins_pattern(path, pattern); };
  const auto first = std::find_if(patterns().begin(), patterns().end(), begun);
  return path.size() == 3 && !find_key(path) && first != patterns().end() && is_by_unknown(*first);
}

const Key* find_key(const KeyPath& path) {
  for (std::size_t i = 0; i < patterns().size(); ++i) {
    const KeyPath& pattern = patterns()[i];
    if (pattern.size() == path.size() && begins_pattern(path, pattern)) return &keys()[i];
  }
  return nullptr;
}

std::vector<std::string> parts_below(const KeyPath& path) {
  std::vector<std::string> parts;
  for (const KeyPath& pattern : patterns()) {
    if (pattern.size() == path.size() || !begins_pattern(path, pattern)) continue;
    const std::string& part = pattern[path.size()];
    if (part == any_unknown) continue;
    if (std::find(parts.begin(), parts.end(), part) == parts.end()) parts.push_back(part);
  }
  return parts;
}

std::string explain_unknown(const KeyPath& path) {
  KeyPath known = path;
  if (ends_in_unknown(known)) known.pop_back();
  while (!find_key(known) && parts_below(known).empty()) known.pop_back();
  if (const Key* key = find_key(known)) {
    return fmt::format("unknown key; {} is not a table, its type is {}", spell(known), key->type);
  }
  const std::optional<std::string> nearest = nearest_key(path);
  std::string text = nearest ? fmt::format("unknown key; did you mean {}?", *nearest)
                             : std::string("unknown key.");
  text += fmt::format(" {} has {}", known.empty() ? "A problem" : "[" + spell(known) + "]",
                      fmt::join(parts_below(known), ", "));
  if (known.size() >= 2 && path.size() > known.size() + 1)
    text += ". A name with a dot in it needs quotes";
  return text;
}

}  // namespace paraflux
