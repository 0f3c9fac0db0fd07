// A ParaView time series: NAME.pvd, which lists the files NAME_000000.vtu and so on beside it.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "lib/io/collection.h"
#include "lib/io/grid.h"
#include "lib/io/vtu.h"
#include "lib/parallel/comm.h"

namespace paraflux {

/// VTK has no cells beyond this. Check it before the solve.
constexpr int max_series_dimension = 3;

/// On several ranks, each writes its piece NAME_000000_RANK.vtu, and NAME_000000.pvtu joins them.
/// All calls but size() are then collective, and fail on all ranks alike.
class Series {
 public:
  /// Starts the series anew, or on resuming keeps its first `keep` entries and drops the rest.
  /// If fewer are left, size() tells. Only rank 0's `keep` counts.
  explicit Series(std::filesystem::path path, std::int64_t keep = 0, Comm comm = {});

  /// `grid` has this rank's own cells. It may change, and is encoded anew only when it does.
  void append(double time, const Grid& grid, const std::vector<double>& values);
  /// The entries in the series: the `keep` of a later resume.
  std::int64_t size() const { return size_; }
  /// Brings the entries to the disk. Call it before a checkpoint that counts them.
  void sync();

 private:
  void open(std::int64_t keep);
  void remove_frame(std::int64_t index) const;
  void write_piece(double time, const Grid& grid, const std::vector<double>& values);
  std::string name(std::int64_t index, const std::string& ending) const;
  std::string piece_name(std::int64_t index, int rank) const;
  std::filesystem::path beside(const std::string& name) const { return path_.parent_path() / name; }

  std::filesystem::path path_;
  Comm comm_;
  std::optional<Collection> collection_;  // on rank 0
  VtuGeometry geometry_;
  std::size_t grid_hash_ = 0;  // of the grid that it encodes
  std::int64_t size_ = 0, synced_ = 0;
};

}  // namespace paraflux
