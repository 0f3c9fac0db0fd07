#include "lib/io/csv.h"

#include <fmt/ranges.h>

#include <iterator>

#include "lib/io/axis_name.h"
#include "lib/support/error.h"
#include "lib/support/text.h"

namespace paraflux {
namespace {

/// Quoted as RFC 4180 asks. An apostrophe keeps a spreadsheet from running the name as a formula.
std::string field(const std::string& name) {
  const bool formula = name.find_first_of("=+-@") == name.find_first_not_of(" \t\r\n");
  std::string text = (formula && !name.empty() ? "'" : "") + to_utf8(name);
  if (text.find_first_of(",;\"\t\r\n") == std::string::npos) return text;
  std::string quoted = "\"";
  for (const char c : text) quoted.append(c == '"' ? 2 : 1, c);
  return quoted + '"';
}

}  // namespace

void write_nodes(const std::filesystem::path& path, const Grid& grid,
                 const std::vector<double>& values) {
  const int dimension = grid.dimension;
  if (!grid.fits(values)) {
    fail(Status::internal, "{}: the values do not match the nodes", path.string());
  }
  AtomicFile file(path);
  std::string text;
  for (int axis = 0; axis < dimension; ++axis) text += axis_name(axis, dimension) + ',';
  for (const std::string& name : grid.unknowns) text += field(name) + ',';
  text.back() = '\n';
  const std::size_t unknowns = grid.unknowns.size();
  for (std::size_t node = 0; node < grid.node_count(); ++node) {
    const double *x = &grid.coordinates[node * dimension], *u = &values[node * unknowns];
    fmt::format_to(std::back_inserter(text), "{},{}\n", fmt::join(x, x + dimension, ","),
                   fmt::join(u, u + unknowns, ","));
    if (text.size() < 1 << 20) continue;
    file.write(text);
    text.clear();
  }
  file.write(text);
  file.commit();
}

History::History(const std::filesystem::path& path, const std::vector<std::string>& names,
                 std::int64_t keep)
    : file_(Descriptor::for_appending(path)), columns_(names.size()) {
  std::string header = "t";
  for (const std::string& name : names) header += ',' + field(name);
  header += '\n';
  const std::string old = keep > 0 && !is_stream(path) ? read_file(path) : std::string();
  if (old.find('\n') == std::string::npos) {
    file_.truncate(0);
    write_line(header);
    return;
  }
  if (old.compare(0, header.size(), header) != 0) {
    refuse(
        "{}: its columns are not those of this problem, so it cannot be continued; restore the "
        "reports, or choose another output.history",
        path.string());
  }
  std::size_t end = header.size();
  for (; rows_ < keep && old.find('\n', end) != std::string::npos; ++rows_) {
    end = old.find('\n', end) + 1;
  }
  bytes_ = static_cast<std::int64_t>(end);
  file_.truncate(bytes_);
}

void History::append(double time, const std::vector<double>& values) {
  if (values.size() != columns_) fail(Status::internal, "a row does not match the history");
  write_line(fmt::format("{}{}{}\n", time, values.empty() ? "" : ",", fmt::join(values, ",")));
  ++rows_;
}

void History::write_line(const std::string& line) {
  try {
    file_.write(line);
  } catch (const Error&) {
    file_.truncate(bytes_);  // half a row would read as other numbers
    throw;
  }
  bytes_ += static_cast<std::int64_t>(line.size());
}

}  // namespace paraflux
