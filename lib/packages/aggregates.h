// MueLu's smoothed aggregation, from a module that is opened on first need.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "lib/packages/sparse.h"
#include "lib/parallel/exchange.h"

namespace paraflux {

/// A prolongation's owned rows. Coarse rows are numbered through the ranks in order.
struct SmoothedAggregates {
  int coarse_owned = 0;  // 0 on all ranks if the matrix cannot be coarsened
  std::vector<int> starts{0};
  std::vector<std::int64_t> columns;
  std::vector<float> weights;
};

/// Where the host's libraries clash with MueLu's, it is isolated on copies of its own. That MPI is
/// not running, so each rank's rows are then aggregated on their own.
enum class Loading { shared, isolated, impossible };

/// Opens the module, at the first call.
Loading muelu_loading();

/// For the owned rows of an M-matrix, whose ascending columns are those of the halo. Nothing, on
/// all ranks alike, if MueLu cannot be loaded. Collective.
std::optional<SmoothedAggregates> smoothed_aggregates(const SparseMatrix& matrix, const Halo& halo,
                                                      const Comm& comm);

}  // namespace paraflux
