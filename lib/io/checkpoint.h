// The checkpoint file: named arrays of doubles, and the mesh that they belong to.
#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "lib/io/grid.h"

namespace paraflux {

/// Tells one discretisation from another, whatever the number of ranks and the last digits.
struct Fingerprint {
  std::int64_t dimension = 0, degree = 0, nodes = 0, cells = 0;
  std::uint64_t topology = 0;   // a hash of the cells, whatever their order and orientation
  std::vector<double> moments;  // of the coordinates
  std::vector<std::string> unknowns = {"u"};
};

Fingerprint fingerprint(const Grid& grid);

struct Checkpoint {
  Fingerprint mesh;
  /// The caller's to name. Readers ignore the entries that they do not know.
  std::map<std::string, std::vector<double>> arrays;
  std::string name;  // of the file that it was read from, for messages; not stored

  /// Refuses an entry that is missing, or that does not have `size` values.
  const std::vector<double>& array(const std::string& entry, std::size_t size) const;
  double scalar(const std::string& entry) const { return array(entry, 1)[0]; }
  /// Also refuses what is not a whole number from 0 to 2^53.
  std::int64_t count(const std::string& entry) const;

  /// A grid of the checkpoint's dimension, degree and unknowns, as entries that start with
  /// `prefix`.
  void put_grid(const std::string& prefix, const Grid& grid);
  /// Refuses one that is missing or unsound.
  Grid grid(const std::string& prefix) const;
};

/// Atomic and durable.
void write_checkpoint(const std::filesystem::path& path, const Checkpoint& checkpoint);
std::string encode_checkpoint(const Checkpoint& checkpoint);

/// A damaged, truncated, newer or foreign file is refused by name, as bad input.
Checkpoint read_checkpoint(const std::filesystem::path& path);
Checkpoint parse_checkpoint(std::string_view bytes, const std::string& name);

bool belongs_to(const Checkpoint& checkpoint, const Grid& grid);
/// Refuses a checkpoint that does not belong, and says what differs.
void check_belongs_to(const Checkpoint& checkpoint, const Grid& grid);

}  // namespace paraflux
