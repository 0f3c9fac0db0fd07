#include "lib/mesh/zoltan.h"

#include <Zoltan2_AlgMultiJagged.hpp>
#include <cmath>

#include "lib/parallel/comm.h"

namespace paraflux {

// MultiJagged's sequential entry is the only one that cuts across the longest side, which a slender
// domain needs.
std::vector<int> partition_points(const std::vector<double>& points, int dimension, int parts) {
  using Node = Tpetra::Map<>::node_type;
  using Device = Node::device_type;
  const auto environment = Teuchos::rcp(new Zoltan2::Environment(Comm().teuchos()));

  const int count = static_cast<int>(points.size() / dimension);
  Kokkos::View<double**, Kokkos::LayoutLeft, Device> coordinates("coordinates", count, dimension);
  Kokkos::View<int*, Device> order("order", count);
  const double* x = points.data();
  for (int p = 0; p < count; ++p) {
    order(p) = p;
    for (int a = 0; a < dimension; ++a) coordinates(p, a) = *x++;
  }

  std::vector<int> starts(parts + 1);  // of each part in `order`
  const int levels = static_cast<int>(std::ceil(std::log2(parts)));
  const bool along_longest_side = true, prime_factors_first = false;
  Zoltan2::AlgMJ<double, int, long long, int, Node>().sequential_task_partitioning(
      environment, count, count, parts, dimension, coordinates, order, starts.data(), levels, {},
      along_longest_side, 1, prime_factors_first);

  std::vector<int> owners(count);
  for (int part = 0; part < parts; ++part) {
    for (int i = starts[part]; i < starts[part + 1]; ++i) owners[order(i)] = part;
  }
  return owners;
}

}  // namespace paraflux
