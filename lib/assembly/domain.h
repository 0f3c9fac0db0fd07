// Where a term is integrated: cells, facets, both sides of facets, a point, or nodes.
#pragma once

#include <array>
#include <map>
#include <memory>
#include <vector>

#include "lib/fem/rows.h"
#include "lib/support/array.h"

namespace paraflux {

/// [index][node]. Its array tells it from other tables.
struct RowTable {
  const int* rows = nullptr;
  int count = 0, width = 0;
};

/// A list of items that the kernels treat alike. The RowMap must outlive it.
class Domain {
 public:
  enum class Kind { cells, facets, interface, point, nodes };
  using Handle = std::shared_ptr<Domain>;

  /// All cells have a varying measure, or none has; and all facets have the same sides and corners.
  static Handle of_cells(const RowMap& rows, std::vector<int> cells);
  static Handle of_facets(const RowMap& rows, const std::vector<Facet>& facets);
  static Handle of_interface(const RowMap& rows, const std::vector<Join>& facets);
  static Handle of_point(const RowMap& rows, int cell);
  static Handle of_nodes(const RowMap& rows, std::vector<int> nodes,
                         const std::vector<double>& weights);

  Domain(const RowMap& rows, Kind kind, std::vector<int> items);

  Kind kind() const { return kind_; }
  int size() const { return static_cast<int>(items_[0].size()); }
  int sides() const { return kind_ == Kind::interface ? 2 : 1; }
  /// A cell, or a node.
  int item(int place, int side = 0) const { return items_[side][place]; }
  /// The local facet of the first cell.
  int facet() const { return shape_.sides[0]; }
  /// Whether the geometry differs from point to point.
  bool is_curved() const { return curved_; }
  /// The places of the facets that count on this rank.
  const std::vector<int>& owned() const { return owned_; }

  /// As Integrand::indices.
  const int* indices() const { return kind_ == Kind::cells ? items_[0].data() : nullptr; }
  RowTable table(int side, int unknown);

  /// From reference points of the first side to those of either.
  std::vector<double> points_on(int side, const std::vector<double>& points) const;
  /// As Integrand::geometry: that of straight items, and that at some points.
  const double* geometry();
  /// As Integrand::shapes, after geometry().
  const std::uint8_t* shapes() const { return shapes_.empty() ? nullptr : shapes_.data(); }
  Array<double> geometry_at(const std::vector<double>& points) const;

 private:
  void own_facets();
  template <typename Visit>
  void for_each_geometry(const std::vector<double>& points, const Visit& visit) const;
  void group_by_shape(std::size_t count);
  bool find_shapes(const std::vector<double>& origin);

  const RowMap& rows_;
  Kind kind_;
  std::array<std::vector<int>, 2> items_;
  Join shape_{};
  bool curved_ = false;
  std::vector<int> owned_;
  Array<double> geometry_;
  std::vector<std::uint8_t> shapes_;
  std::map<std::pair<int, int>, std::vector<int>> tables_;  // by side and unknown
};

}  // namespace paraflux
