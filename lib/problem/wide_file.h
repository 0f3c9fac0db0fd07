// Reads files of many columns: two of them as a table, or all as measurements of reports.
#pragma once

#include <array>
#include <string>
#include <string_view>
#include <vector>

#include "lib/problem/settings.h"

namespace paraflux {

/// A column by its header, or failing that by its number from 1. Either may be left out.
struct Column {
  std::string header;
  std::size_t number = 0;
};

/// `name` stands in messages. docs/files.md has the rules.
TableSettings parse_columns(std::string_view bytes, const std::string& name,
                            const std::array<Column, 2>& columns);

/// The times ascend, and may repeat. Each column of numbers after the first must name one of
/// `reports`.
Measurements parse_measurements(std::string_view bytes, const std::string& name,
                                const std::vector<std::string>& reports);

}  // namespace paraflux
