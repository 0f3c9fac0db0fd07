#include "lib/assembly/domain.h"

#include <algorithm>

#include "lib/fem/geometry.h"
#include "lib/fem/neighbours.h"
#include "lib/model/model.h"

namespace paraflux {

Domain::Domain(const RowMap& rows, Kind kind, std::vector<int> items)
    : rows_(rows), kind_(kind), items_{std::move(items), {}} {
  curved_ = kind != Kind::nodes && has_varying_measure(rows.space().mesh(), item(0));
}

Domain::Handle Domain::of_cells(const RowMap& rows, std::vector<int> cells) {
  return std::make_shared<Domain>(rows, Kind::cells, std::move(cells));
}

Domain::Handle Domain::of_facets(const RowMap& rows, const std::vector<Facet>& facets) {
  std::vector<int> cells(facets.size());
  std::transform(facets.begin(), facets.end(), cells.begin(),
                 [](const Facet& f) { return f.cell; });
  Handle domain = std::make_shared<Domain>(rows, Kind::facets, std::move(cells));
  domain->shape_.sides[0] = facets[0].side;
  domain->own_facets();
  return domain;
}

Domain::Handle Domain::of_interface(const RowMap& rows, const std::vector<Join>& facets) {
  std::array<std::vector<int>, 2> cells;
  for (const Join& facet : facets) {
    for (int side = 0; side < 2; ++side) cells[side].push_back(facet.cells[side]);
  }
  Handle domain = std::make_shared<Domain>(rows, Kind::interface, std::move(cells[0]));
  domain->curved_ = domain->curved_ || rows.space().mesh().is_curved(cells[1][0]);
  domain->items_[1] = std::move(cells[1]);
  domain->shape_ = facets[0];
  domain->own_facets();
  return domain;
}

Domain::Handle Domain::of_point(const RowMap& rows, int cell) {
  return std::make_shared<Domain>(rows, Kind::point, std::vector<int>{cell});
}

Domain::Handle Domain::of_nodes(const RowMap& rows, std::vector<int> nodes,
                                const std::vector<double>& weights) {
  Handle domain = std::make_shared<Domain>(rows, Kind::nodes, std::move(nodes));
  domain->geometry_.assign(2 * weights.size(), 1);
  for (std::size_t i = 0; i < weights.size(); ++i) domain->geometry_[2 * i + 1] = weights[i];
  return domain;
}

void Domain::own_facets() {
  for (int place = 0; place < size(); ++place) {
    const int owner = facet_owner(rows_.space().mesh(), {item(place), facet(), false});
    if (owner == rows_.comm().rank()) owned_.push_back(place);
  }
}

RowTable Domain::table(int side, int unknown) {
  const Space& space = rows_.space();
  const std::vector<int>& of_cells = rows_.cell_rows(unknown);
  const int width = kind_ == Kind::nodes ? 1 : space.element().size();
  if (kind_ == Kind::cells) return {of_cells.data(), space.mesh().cell_count(), width};
  std::vector<int>& rows = tables_[{side, unknown}];
  if (rows.empty()) {
    for (const int item : items_[side]) {
      for (int a = 0; a < width; ++a) {
        rows.push_back(rows_.row(kind_ == Kind::nodes ? item : space.nodes_of(item)[a], unknown));
      }
    }
  }
  return {rows.data(), size(), width};
}

std::vector<double> Domain::points_on(int side, const std::vector<double>& points) const {
  return side == 0 ? points : across(shape_, points, rows_.space().mesh().dimension);
}

const double* Domain::geometry() {
  if (geometry_.empty())
    geometry_ = geometry_at(std::vector<double>(rows_.space().mesh().dimension));
  return geometry_.data();
}

/// Both sides of an interface have the measure of the first, so that what leaves one enters the
/// other to the last digit.
Array<double> Domain::geometry_at(const std::vector<double>& points) const {
  const Mesh& mesh = rows_.space().mesh();
  const int d = mesh.dimension;
  std::vector<CellMap> maps;
  maps.reserve(sides());
  for (int side = 0; side < sides(); ++side) maps.emplace_back(mesh, points_on(side, points));
  std::vector<MappedPoint> mapped(points.size() / d);
  std::vector<double> measures(mapped.size(), 1);
  std::array<double, max_dimension> normal{};
  Array<double> geometry(mapped.size() * size() * sides() * (d * d + 1));
  double* next = geometry.data();
  for (int place = 0; place < size(); ++place) {
    for (int side = 0; side < sides(); ++side) {
      maps[side].map(item(place, side), mapped.data());
      for (std::size_t q = 0; q < mapped.size(); ++q) {
        if (kind_ == Kind::cells) {
          measures[q] = mapped[q].volume;
        } else if (kind_ != Kind::point && side == 0) {
          measures[q] = facet_measure(mapped[q], d, facet(), normal.data());
        }
        next = std::copy_n(mapped[q].inverse.begin(), d * d, next);
        *next++ = measures[q];
      }
    }
  }
  return geometry;
}

}  // namespace paraflux
