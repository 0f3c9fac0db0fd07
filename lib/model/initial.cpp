#include "lib/model/initial.h"

#include <cmath>
#include <numeric>

#include "lib/model/nodal.h"
#include "lib/model/points.h"
#include "lib/support/error.h"

namespace paraflux {

std::vector<double> initial_values(double start, const Model& model, const Space& space,
                                   const std::vector<Field>& fields) {
  std::vector<Term> terms;
  terms.reserve(model.regions.size());
  for (const Region& region : model.regions) terms.push_back(region.initial);
  std::vector<int> nodes(space.size());
  std::iota(nodes.begin(), nodes.end(), 0);
  const std::vector<int> regions = node_regions(model, space);

  std::vector<double> values(space.size());
  space.comm().agree([&] {
    NodalFunction initial(model, space, fields, nodes, regions, terms);
    initial.evaluate(start, values.data());
    const int dimension = space.mesh().dimension;
    for (const int node : nodes) {
      if (std::isfinite(values[node])) continue;
      const double* x = &space.coordinates()[static_cast<std::size_t>(node) * dimension];
      refuse("{}: is {} at {}, t = {:.6g}; the initial data must be finite at every node",
             initial.key_of(node), std::isnan(values[node]) ? "not a number" : "infinite",
             describe_point(x, dimension), start);
    }
  });
  space.share(values.data());  // ranks may run different instruction sets
  return values;
}

}  // namespace paraflux
