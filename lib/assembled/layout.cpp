#include "lib/assembled/layout.h"

#include "lib/fem/rows.h"

namespace paraflux {

RowLayout RowLayout::of(const RowMap& rows) {
  RowLayout layout{rows.comm(), rows.halo(), rows.unknowns(), {}};
  layout.unknown_of.resize(layout.size());
  for (int row = 0; row < layout.size(); ++row) layout.unknown_of[row] = rows.unknown_of(row);
  return layout;
}

}  // namespace paraflux
