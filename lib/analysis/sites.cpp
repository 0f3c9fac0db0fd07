#include "lib/analysis/sites.h"

#include <utility>

namespace paraflux {
namespace {

void add_nodes(const Element& element, Subset::Kind kind, int corner, Rule& rule) {
  const int dimension = element.dimension();
  const std::vector<double> points = element.node_points();
  for (int node = 0; node < element.size(); ++node) {
    if (kind == Subset::Kind::facets && element.nodes()[node][corner] != 0) continue;
    if (kind == Subset::Kind::vertices && node != corner) continue;
    const auto first = points.begin() + node * dimension;
    rule.points.insert(rule.points.end(), first, first + dimension);
    rule.weights.push_back(0);
  }
}

}  // namespace

Sites make_sites(const Space& space, Subset subset, int degree, bool with_nodes) {
  const Element& element = space.element();
  const int dimension = element.dimension();
  const Subset::Kind kind = subset.kind;
  Sites sites{std::move(subset), {}};
  const int corners = kind == Subset::Kind::cells ? 1 : dimension + 1;
  for (int corner = 0; corner < corners; ++corner) {
    Rule rule;
    if (kind == Subset::Kind::cells) rule = simplex_rule(dimension, degree);
    if (kind == Subset::Kind::facets) rule = facet_rule(dimension, degree, corner);
    if (with_nodes || kind == Subset::Kind::vertices) add_nodes(element, kind, corner, rule);
    sites.patterns.push_back(
        {rule.weights, element.tabulate(rule.points), CellMap(space.mesh(), rule.points)});
  }
  return sites;
}

int report_rule_degree(const Space& space) {
  // The square of an interpolation error has degree 2k + 2. Beyond 3D such rules grow too large.
  const Element& element = space.element();
  return 2 * element.degree() + (element.dimension() <= 3 ? 2 : 0) +
         radial_power(space.mesh().symmetry);
}

}  // namespace paraflux
