// The shape of block LU factors on patches of rows.
#pragma once

#include <vector>

#include "lib/linear/level_kernels.h"

namespace paraflux {

/// Sets of rows that are solved for together, each in the order of its elimination.
struct Patches {
  std::vector<int> starts{0}, rows;

  int size() const { return static_cast<int>(starts.size()) - 1; }
  void close() { starts.push_back(static_cast<int>(rows.size())); }
  /// Splits each patch into the parts that no entry joins, as for unknowns that are not coupled.
  void split(const RowsView& pattern);
};

/// Elimination without pivoting fills each row from its first entry to the diagonal, and each
/// column likewise. Entries between different patches are left out.
class Envelope {
 public:
  Envelope() = default;
  Envelope(Patches patches, const RowsView& pattern);

  int rows() const { return static_cast<int>(patches_.rows.size()); }
  std::size_t blocks() const { return offsets_.back(); }
  int longest_patch() const { return longest_; }
  EnvelopeView view() const {
    return {patches_.size(), patches_.starts.data(), patches_.rows.data(),
            places_.data(),  firsts_.data(),         offsets_.data(),
            fills_in_};
  }

 private:
  Patches patches_;
  std::vector<int> places_, firsts_;
  std::vector<std::ptrdiff_t> offsets_{0};
  int longest_ = 0;
  bool fills_in_ = false;
};

}  // namespace paraflux
