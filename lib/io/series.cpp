#include "lib/io/series.h"

#include "lib/io/file.h"
#include "lib/support/error.h"
#include "lib/support/text.h"

namespace paraflux {
namespace {

template <typename T>
std::size_t hash_of(const std::vector<T>& items) {
  const auto* bytes = reinterpret_cast<const char*>(items.data());
  return std::hash<std::string_view>()({bytes, items.size() * sizeof(T)});
}

std::size_t hash_of(const Grid& grid) {
  return hash_of<std::size_t>({hash_of(grid.coordinates), hash_of(grid.cells),
                               hash_of(grid.cell_regions), static_cast<std::size_t>(grid.degree)});
}

}  // namespace

Series::Series(std::filesystem::path path, std::int64_t keep, Comm comm)
    : path_(std::move(path)), comm_(std::move(comm)) {
  comm_.agree([&] {
    if (comm_.rank() == 0) open(keep);
  });
  size_ = comm_.sum(size_);
}

void Series::open(std::int64_t keep) {
  if (is_stream(path_) && !path_.has_extension()) {
    refuse("{}: a series is many files; name a .pvd file in a folder", path_.string());
  }
  std::vector<Collection::Entry> entries = Collection::read(path_);
  std::int64_t listed = 0;
  for (const Collection::Entry& entry : entries) {
    const bool ours = entry.file == xml_attribute(name(listed, ".vtu")) ||
                      entry.file == xml_attribute(name(listed, ".pvtu"));
    if (!ours && listed >= keep) break;
    if (!ours) {
      refuse(
          "{}: entry {} is not {}, so the series cannot be continued; choose another "
          "output.series",
          path_.string(), listed + 1, name(listed, ".vtu"));
    }
    ++listed;
  }
  size_ = std::min(listed, keep);
  entries.resize(size_);
  collection_.emplace(path_, entries);
  // A killed run may have written one frame more than it listed.
  const std::int64_t written = listed + (keep > 0 ? 1 : 0);
  for (std::int64_t index = size_; index < written; ++index) remove_frame(index);
}

void Series::remove_frame(std::int64_t index) const {
  std::error_code error;
  const auto remove = [&](const std::string& file) {
    return std::filesystem::remove(beside(file), error);
  };
  remove(name(index, ".vtu"));
  remove(name(index, ".pvtu"));
  for (int rank = 0; remove(name(index, fmt::format("_{}.vtu", rank)));) ++rank;
}

std::string Series::name(std::int64_t index, const std::string& ending) const {
  return fmt::format("{}_{:06}{}", to_utf8(path_.stem().string()), index, ending);
}

std::string Series::piece_name(std::int64_t index, int rank) const {
  return name(index, comm_.size() == 1 ? ".vtu" : fmt::format("_{}.vtu", rank));
}

void Series::write_piece(double time, const Grid& grid, const std::vector<double>& values) {
  if (grid.dimension > max_series_dimension) {
    refuse("output.series: ParaView has no cells in {} dimensions; use output.nodes or output.plot",
           grid.dimension);
  }
  if (!grid.fits(values)) {
    fail(Status::internal, "{}: the values do not match the nodes", path_.string());
  }
  const std::size_t hash = hash_of(grid);
  if (geometry_.xml.empty() || hash != grid_hash_) geometry_ = encode_geometry(grid);
  grid_hash_ = hash;
  write_vtu(beside(piece_name(size_, comm_.rank())), geometry_, time, grid.unknowns, values);
}

void Series::append(double time, const Grid& grid, const std::vector<double>& values) {
  comm_.agree([&] { write_piece(time, grid, values); });
  comm_.agree([&] {
    if (!collection_) return;
    const std::string frame = name(size_, comm_.size() == 1 ? ".vtu" : ".pvtu");
    if (comm_.size() > 1) {
      std::vector<std::string> pieces(comm_.size());
      for (int rank = 0; rank < comm_.size(); ++rank) pieces[rank] = piece_name(size_, rank);
      write_pvtu(beside(frame), pieces, grid.unknowns);
    }
    collection_->append({fmt::to_string(time), xml_attribute(frame)});
  });
  ++size_;
}

void Series::sync() {
  comm_.agree([&] {
    for (; synced_ < size_; ++synced_) {
      sync_path(beside(piece_name(synced_, comm_.rank())));
      if (collection_ && comm_.size() > 1) sync_path(beside(name(synced_, ".pvtu")));
    }
    if (collection_) sync_path(path_);
    sync_path(beside("."));
  });
}

}  // namespace paraflux
