// A ParaView time series: NAME.pvd, which lists the files NAME_000000.vtu and so on beside it.
#pragma once

#include <cstdint>
#include <filesystem>
#include <vector>

#include "lib/io/grid.h"

namespace paraflux {

/// VTK has no cells beyond this. Check it before the solve.
constexpr int max_series_dimension = 3;

class Series {
 public:
  /// Starts the series anew, or on resuming keeps its first `keep` entries and drops the rest.
  /// If fewer are left, size() tells.
  explicit Series(const std::filesystem::path& path, std::int64_t keep = 0);

  void append(double time, const Grid& grid, const std::vector<double>& values);
  /// The entries in the series: the `keep` of a later resume.
  std::int64_t size() const;
  /// Brings the entries to the disk. Call it before a checkpoint that counts them.
  void sync();
};

}  // namespace paraflux
