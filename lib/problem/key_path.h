// Dotted keys as users spell them, and their places in the table of keys.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "lib/problem/keys.h"

namespace paraflux {

/// The parts of a dotted key, without quotes.
using KeyPath = std::vector<std::string>;

KeyPath parse_key_path(std::string_view text);
/// The inverse of parse_key_path, for messages; very long parts are cut.
std::string spell(const KeyPath& path);

bool starts_with(const KeyPath& path, const KeyPath& prefix);
KeyPath child(KeyPath path, std::string part);

/// Makes one part of a region's parameter at the end of a key, as in `fit.lower.steel.k`.
KeyPath join_parameter(KeyPath path);
/// Whether the last part of `path` could only be the name of an unknown, as in `boundary.left.c`.
bool ends_in_unknown(const KeyPath& path);

/// Null unless `path` is a whole key.
const Key* find_key(const KeyPath& path);
/// The parts that may follow `path`. There are none unless it is a table, such as `report.a`.
std::vector<std::string> parts_below(const KeyPath& path);
/// Says that `path` is unknown, and what may have been meant.
std::string explain_unknown(const KeyPath& path);

}  // namespace paraflux
