// A ParaView time series: NAME.pvd, which lists the files NAME_000000.vtu and so on beside it.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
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

  /// The grid is the same in every call: it is encoded once.
  void append(double time, const Grid& grid, const std::vector<double>& values);
  /// The entries in the series: the `keep` of a later resume.
  std::int64_t size() const { return size_; }
  /// Brings the entries to the disk. Call it before a checkpoint that counts them.
  void sync();

 private:
  std::filesystem::path piece(std::int64_t index) const;
  std::string end_of_entry(std::int64_t index) const;
  void write_index(const std::string& entries) const;

  std::filesystem::path path_;
  std::string entries_;   // the lines of the index
  std::string geometry_;  // the part of a piece that never changes
  std::int64_t size_ = 0, synced_ = 0;
};

}  // namespace paraflux
