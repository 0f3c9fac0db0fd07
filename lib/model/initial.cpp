#include "lib/model/initial.h"

#include <cmath>
#include <numeric>

#include "lib/model/jumps.h"
#include "lib/model/nodal.h"
#include "lib/model/points.h"
#include "lib/support/error.h"

namespace paraflux {

std::vector<double> initial_values(double start, const Model& model, const Space& space,
                                   const std::vector<Field>& fields) {
  const std::size_t m = model.unknowns.size();
  const int dimension = space.mesh().dimension;
  std::vector<int> nodes(space.size());
  std::iota(nodes.begin(), nodes.end(), 0);
  const std::vector<int> regions = node_regions(model, space);

  std::vector<double> values(space.size()), nodal(values.size() * m);
  const auto interpolate = [&](std::size_t unknown) {
    std::vector<Term> terms;
    terms.reserve(model.regions.size());
    for (const Region& region : model.regions) terms.push_back(region.equations[unknown].initial);
    NodalFunction initial(model, space, fields, nodes, regions, terms);
    initial.evaluate(start, values.data());
    for (const int node : nodes) {
      nodal[node * m + unknown] = values[node];
      if (std::isfinite(values[node])) continue;
      const double* x = &space.coordinates()[static_cast<std::size_t>(node) * dimension];
      refuse("{}: is {} at {}, t = {:.6g}; the initial data must be finite at every node",
             initial.key_of(node), std::isnan(values[node]) ? "not a number" : "infinite",
             describe_point(x, dimension), start);
    }
  };
  space.comm().agree([&] {
    for (std::size_t unknown = 0; unknown < m; ++unknown) interpolate(unknown);
  });
  space.share(nodal.data(), model.unknown_count());  // ranks may run different instruction sets
  conserve_across_jumps(start, model, space, fields, nodal);
  return nodal;
}

}  // namespace paraflux
