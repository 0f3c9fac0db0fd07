// CSV output in round-trip digits: the solution at the nodes, and the reports against time.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

#include "lib/io/file.h"
#include "lib/io/grid.h"

namespace paraflux {

/// A header, then the coordinates and the unknowns of each node. The grid's cells are not read.
void write_nodes(const std::filesystem::path& path, const Grid& grid,
                 const std::vector<double>& values);

/// A file with the column `t` and one column for each name. Each row is in the file on return.
class History {
 public:
  /// Starts the file anew, or on resuming keeps its first `keep` rows and drops the rest. If fewer
  /// are left, size() tells. Resuming a file with other columns is refused as bad input.
  History(const std::filesystem::path& path, const std::vector<std::string>& names,
          std::int64_t keep = 0);

  void append(double time, const std::vector<double>& values);
  /// The rows in the file: the `keep` of a later resume.
  std::int64_t size() const { return rows_; }
  /// Brings the rows to the disk. Call it before a checkpoint that counts them.
  void sync() { file_.sync(); }

 private:
  void write_line(const std::string& line);

  Descriptor file_;
  std::size_t columns_;
  std::int64_t rows_ = 0, bytes_ = 0;
};

}  // namespace paraflux
