#include "lib/fem/lumping.h"

#include <algorithm>
#include <numeric>

namespace paraflux {

Lumping::Lumping(const Space& space)
    : space_(space),
      nodal_(space.element().lumping_rule()),
      exact_(simplex_rule(space.mesh().dimension,
                          2 * space.element().degree() + radial_power(space.mesh().symmetry))),
      basis_(space.element().tabulate(exact_.points)),
      to_nodes_(space.mesh(), nodal_.points),
      to_points_(space.mesh(), exact_.points),
      to_origin_(space.mesh(), std::vector<double>(space.mesh().dimension)),
      mapped_(std::max(nodal_.size(), exact_.size())),
      result_(nodal_.size()) {}

double Lumping::integrate(int cell, int power) {
  to_points_.map(cell, mapped_.data());
  std::fill(result_.begin(), result_.end(), 0.0);
  double volume = 0;
  for (int q = 0; q < exact_.size(); ++q) {
    const double weight = exact_.weights[q] * mapped_[q].volume;
    volume += weight;
    for (int a = 0; a < basis_.nodes; ++a) {
      const double value = basis_.values[q * basis_.nodes + a];
      result_[a] += weight * (power == 1 ? value : value * value);
    }
  }
  return volume;
}

const std::vector<double>& Lumping::integrals(int cell) {
  integrate(cell, 1);
  return result_;
}

const std::vector<double>& Lumping::weights(int cell) {
  const Mesh& mesh = space_.mesh();
  if (mesh.symmetry == Symmetry::none) {
    const bool curved = mesh.is_curved(cell);
    (curved ? to_nodes_ : to_origin_).map(cell, mapped_.data());
    for (int a = 0; a < nodal_.size(); ++a) {
      result_[a] = nodal_.weights[a] * mapped_[curved ? a : 0].volume;
    }
    return result_;
  }
  const double volume = integrate(cell, space_.element().degree() == 1 ? 1 : 2);
  const double scale = volume / std::accumulate(result_.begin(), result_.end(), 0.0);
  for (double& weight : result_) weight *= scale;
  return result_;
}

}  // namespace paraflux
