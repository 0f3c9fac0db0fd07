// Shares assembly out among threads, with the same sums whatever their number.
//
// Each worker has a run of rows. It integrates all cells that touch them, in their usual order, and
// adds to its own rows alone. So no two workers write to one place, and a cell between two runs is
// integrated twice.
#pragma once

#include <cstdint>
#include <vector>

#include "lib/assembly/kernels.h"
#include "lib/fem/rows.h"

namespace paraflux {

class Shares {
 public:
  /// For the calling thread's workers, of which it may use fewer. `cells` are the same each time.
  void divide(const Integrand& f, const Selection& cells, const RowMap& rows);

  int count() const { return places_.empty() ? 1 : static_cast<int>(places_.size()); }
  Selection of(int worker) const;

 private:
  Selection all_;
  std::vector<std::uint8_t> owners_;      // [row]
  std::vector<std::vector<int>> places_;  // [worker]; empty for one
};

}  // namespace paraflux
