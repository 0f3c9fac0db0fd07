#include "lib/io/series.h"

#include "lib/io/file.h"
#include "lib/io/vtu.h"
#include "lib/support/error.h"
#include "lib/support/text.h"

namespace paraflux {
namespace {

constexpr std::string_view start_of_entry = "<DataSet timestep=\"";

std::string xml_attribute(std::string_view text) {
  std::string escaped;
  for (const char c : text) {
    const bool special = std::string_view("&<>\"\t\n\r").find(c) != std::string_view::npos;
    escaped += special ? fmt::format("&#{};", static_cast<int>(c)) : std::string(1, c);
  }
  return escaped;
}

}  // namespace

Series::Series(const std::filesystem::path& path, std::int64_t keep) : path_(path) {
  const bool stream = is_stream(path);
  if (stream && !path.has_extension()) {
    refuse("{}: a series is many files; name a .pvd file in a folder", path.string());
  }
  std::error_code error;
  const std::string old = !stream && std::filesystem::exists(path, error) ? read_file(path) : "";
  std::int64_t listed = 0;
  for (std::size_t at = old.find(start_of_entry); at != std::string::npos; ++listed) {
    const std::string ending = end_of_entry(listed);
    const std::size_t quote = old.find('"', at + start_of_entry.size());
    if (quote == std::string::npos || old.compare(quote, ending.size(), ending) != 0) {
      if (listed >= keep || old.find('\n', at) == std::string::npos) break;
      refuse(
          "{}: entry {} is not {}, so the series cannot be continued; choose another "
          "output.series",
          path.string(), listed + 1, piece(listed).filename().string());
    }
    if (listed < keep) {
      entries_.append(old, at, quote + ending.size() - at);
      ++size_;
    }
    at = old.find(start_of_entry, quote);
  }
  write_index(entries_);
  // A killed run may have written one piece more than it listed.
  const std::int64_t written = listed + (keep > 0 ? 1 : 0);
  for (std::int64_t index = size_; index < written; ++index) {
    std::filesystem::remove(piece(index), error);
  }
}

std::filesystem::path Series::piece(std::int64_t index) const {
  return path_.parent_path() / fmt::format("{}_{:06}.vtu", to_utf8(path_.stem().string()), index);
}

std::string Series::end_of_entry(std::int64_t index) const {
  return fmt::format("\" part=\"0\" file=\"{}\"/>\n",
                     xml_attribute(piece(index).filename().string()));
}

void Series::write_index(const std::string& entries) const {
  AtomicFile file(path_);
  file.write(
      "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
      "<VTKFile type=\"Collection\" version=\"1.0\">\n<Collection>\n" +
      entries + "</Collection>\n</VTKFile>\n");
  file.commit();
}

void Series::append(double time, const Grid& grid, const std::vector<double>& values) {
  if (grid.dimension > max_series_dimension) {
    refuse("output.series: ParaView has no cells in {} dimensions; use output.nodes or output.plot",
           grid.dimension);
  }
  if (values.size() * grid.dimension != grid.coordinates.size()) {
    fail(Status::internal, "{}: the values do not match the nodes", path_.string());
  }
  if (geometry_.empty()) geometry_ = encode_geometry(grid);
  write_vtu(piece(size_), geometry_, time, values);
  std::string entries =
      fmt::format("{}{}{}{}", entries_, start_of_entry, time, end_of_entry(size_));
  write_index(entries);
  entries_ = std::move(entries);
  ++size_;
}

void Series::sync() {
  for (; synced_ < size_; ++synced_) sync_path(piece(synced_));
  sync_path(path_);
  sync_path(path_.parent_path() / ".");
}

}  // namespace paraflux
