#include "lib/model/centres.h"

#include <cmath>

#include "lib/fem/geometry.h"
#include "lib/model/points.h"

namespace paraflux {
namespace {

using dsl::Input;

Centres blank_centres(std::size_t count, int dimension) {
  Centres centres;
  centres.count = static_cast<int>(count);
  centres.x.assign(dimension, std::vector<double>(padded_length(count)));
  return centres;
}

/// `x == 1` must hold on a side at 1, which the map may miss by a rounding error.
double snapped_coordinate(const Mesh& mesh, const Facet& facet, int axis, double mapped) {
  constexpr double rounding = 1e-14;
  const int* vertices = mesh.cell(facet.cell);
  const double corner = mesh.vertex(vertices[facet.side == 0 ? 1 : 0])[axis];
  bool flat = !mesh.is_curved(facet.cell) ||
              std::abs(mapped - corner) < rounding * (mesh.upper[axis] - mesh.lower[axis]);
  for (int v = 0; v <= mesh.dimension; ++v) {
    flat = flat && (v == facet.side || mesh.vertex(vertices[v])[axis] == corner);
  }
  return flat ? corner : mapped;
}

}  // namespace

std::vector<double> Centres::position(int item) const {
  std::vector<double> point(x.size());
  for (std::size_t axis = 0; axis < x.size(); ++axis) point[axis] = x[axis][item];
  return point;
}

std::string Centres::describe(int item) const {
  return describe_point(position(item).data(), static_cast<int>(x.size()));
}

Centres cell_points(const Mesh& mesh, const std::vector<double>& reference) {
  Centres centres = blank_centres(mesh.cell_count(), mesh.dimension);
  const CellMap map(mesh, reference);
  for (int c = 0; c < centres.count; ++c) {
    MappedPoint point;
    map.map(c, &point);
    for (int i = 0; i < mesh.dimension; ++i) centres.x[i][c] = point.x[i];
  }
  return centres;
}

Centres facet_centres(const Mesh& mesh, const std::vector<Facet>& facets) {
  const int dimension = mesh.dimension;
  Centres centres = blank_centres(facets.size(), dimension);
  centres.normal = centres.x;
  std::vector<CellMap> maps;
  for (int side = 0; side <= dimension; ++side) {
    maps.emplace_back(mesh, facet_rule(dimension, 1, side).points);
  }
  for (int f = 0; f < centres.count; ++f) {
    const Facet& facet = facets[f];
    MappedPoint point;
    maps[facet.side].map(facet.cell, &point);
    std::array<double, max_dimension> normal;
    facet_measure(point, dimension, facet.side, normal.data());
    for (int i = 0; i < dimension; ++i) {
      centres.x[i][f] = snapped_coordinate(mesh, facet, i, point.x[i]);
      centres.normal[i][f] = normal[i];
    }
  }
  return centres;
}

std::vector<double> evaluate_where(const Formula& where, const dsl::Scope& scope,
                                   const Model& model, const Centres& centres) {
  dsl::InputMask allowed = dsl::mask(Input::x, Input::parameter);
  if (!centres.normal.empty()) allowed |= dsl::mask(Input::normal);
  dsl::Graph graph;
  const dsl::Node node = dsl::parse_scalar(graph, scope, {where.key, where.text}, allowed);
  dsl::Tape tape(graph, {node}, std::vector<dsl::Variable>());
  tape.set_parameters(model.parameters);

  dsl::Points points;
  for (std::size_t i = 0; i < centres.x.size(); ++i) points.x[i] = centres.x[i].data();
  for (std::size_t i = 0; i < centres.normal.size(); ++i) {
    points.normal[i] = centres.normal[i].data();
  }
  std::vector<double> values(centres.x[0].size());
  double* const output = values.data();
  tape.evaluate(centres.count, points, &output);
  values.resize(centres.count);
  return values;
}

}  // namespace paraflux
