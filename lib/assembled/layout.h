// What the assembled solver needs to know of the rows.
#pragma once

#include <vector>

#include "lib/parallel/exchange.h"

namespace paraflux {

class RowMap;

/// The free rows: the owned ones and then the ghosts. Columns past them belong to fixed rows.
struct RowLayout {
  Comm comm;
  Halo halo;
  int unknowns = 1;
  std::vector<int> unknown_of;  // of each free row

  static RowLayout of(const RowMap& rows);

  int owned() const { return halo.owned(); }
  int size() const { return halo.size(); }
};

}  // namespace paraflux
