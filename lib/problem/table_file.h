// Reads a table of two columns, as people and spreadsheets save it. docs/files.md has the rules.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

#include "lib/problem/settings.h"
#include "lib/problem/sheet.h"

namespace paraflux {

/// What could be read in two ways is refused, with the line and the cause.
TableSettings read_table(const std::filesystem::path& path);
TableSettings parse_table(std::string_view bytes, const std::string& name);

/// From rows of two cells each.
TableSettings table_of(const std::vector<Row>& points, char separator, const std::string& name);

struct TableFault {
  std::size_t point;
  std::string what;
};

/// Reverses a table whose x falls, and drops a point that repeats the one before.
std::optional<TableFault> put_in_order(TableSettings& table);

}  // namespace paraflux
