#include "lib/assembly/domain.h"

#include <algorithm>
#include <cmath>

#include "lib/fem/geometry.h"
#include "lib/fem/neighbours.h"
#include "lib/model/model.h"

namespace paraflux {
namespace {

/// The cells of a regular mesh have a few shapes, which then stay in the cache. That pays from so
/// many cells on. Two shapes are one if they differ as the rounding of coordinates makes them.
constexpr int least_cells_for_shapes = 4096;
constexpr std::size_t most_shapes = 64;
constexpr double shape_tolerance = 1e-12;
/// So few cells of each shape keep their rows in the cache until the next shape comes.
constexpr std::size_t cells_in_a_group = 512;

}  // namespace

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

/// Calls visit(place, geometry) for as long as it returns true. Both sides of an interface have the
/// measure of the first, so that what leaves one enters the other to the last digit.
template <typename Visit>
void Domain::for_each_geometry(const std::vector<double>& points, const Visit& visit) const {
  const Mesh& mesh = rows_.space().mesh();
  const int d = mesh.dimension;
  std::vector<CellMap> maps;
  maps.reserve(sides());
  for (int side = 0; side < sides(); ++side) maps.emplace_back(mesh, points_on(side, points));
  std::vector<MappedPoint> mapped(points.size() / d);
  std::vector<double> measures(mapped.size(), 1), geometry(mapped.size() * sides() * (d * d + 1));
  std::array<double, max_dimension> normal{};
  for (int place = 0; place < size(); ++place) {
    double* next = geometry.data();
    for (int side = 0; side < sides(); ++side) {
      maps[side].map(item(place, side), mapped.data());
      for (std::size_t q = 0; q < mapped.size(); ++q) {
        if (kind_ == Kind::cells) {
          measures[q] = mapped[q].volume;
        } else if (kind_ != Kind::point && side == 0) {
          measures[q] = facet_measure(mapped[q], d, facet(), normal.data());
        }
        for (int i = 0; i < d * d; ++i) *next++ = mapped[q].inverse[i];
        *next++ = measures[q];
      }
    }
    if (!visit(place, geometry)) return;
  }
}

/// A batch of one shape keeps the geometry of the last, and its cells seldom add to the same rows.
void Domain::group_by_shape(std::size_t count) {
  std::vector<std::vector<int>> groups(count);
  for (std::size_t first = 0, end = 0; first < shapes_.size(); first = end) {
    end = std::min(shapes_.size(), first + count * cells_in_a_group);
    for (std::size_t place = first; place < end; ++place)
      groups[shapes_[place]].push_back(items_[0][place]);
    for (std::size_t shape = 0, place = first; shape < count; ++shape) {
      for (const int cell : groups[shape]) items_[0][place] = cell, shapes_[place++] = shape;
      groups[shape].clear();
    }
  }
}

bool Domain::find_shapes(const std::vector<double>& origin) {
  if (size() < least_cells_for_shapes) return false;
  const auto are_alike = [](double a, double b) {
    return std::abs(a - b) <= shape_tolerance * std::abs(a);
  };
  for_each_geometry(origin, [&](int, const std::vector<double>& own) {
    std::size_t first = 0;
    while (first < geometry_.size() &&
           !std::equal(own.begin(), own.end(), &geometry_[first], are_alike)) {
      first += own.size();
    }
    if (first == most_shapes * own.size()) return false;
    if (first == geometry_.size()) geometry_.insert(geometry_.end(), own.begin(), own.end());
    shapes_.push_back(first / own.size());
    return true;
  });
  if (static_cast<int>(shapes_.size()) < size()) shapes_ = {};
  if (!shapes_.empty() && kind_ == Kind::cells && rows_.space().element().degree() == 1) {
    group_by_shape(geometry_.size() / (origin.size() * origin.size() + 1));
  }
  return !shapes_.empty();
}

const double* Domain::geometry() {
  const std::vector<double> origin(rows_.space().mesh().dimension);
  if (geometry_.empty() && !find_shapes(origin)) geometry_ = geometry_at(origin);
  return geometry_.data();
}

Array<double> Domain::geometry_at(const std::vector<double>& points) const {
  Array<double> all;
  for_each_geometry(points, [&](int place, const std::vector<double>& own) {
    all.resize(own.size() * size());
    std::copy(own.begin(), own.end(), &all[own.size() * place]);
    return true;
  });
  return all;
}

}  // namespace paraflux
