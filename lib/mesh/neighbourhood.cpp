#include "lib/mesh/neighbourhood.h"

#include <climits>
#include <numeric>

namespace paraflux {
namespace {

/// Elements as rows of equal length, which is how they travel.
struct Rows {
  enum { number, owner, gmsh_number, first_node };

  int width = first_node;
  std::vector<int> values;

  std::size_t size() const { return values.size() / width; }
  const int* operator[](std::size_t row) const { return &values[row * width]; }
  const ElementType& type(std::size_t row) const { return *gmsh_type((*this)[row][gmsh_number]); }
  const int* nodes(std::size_t row) const { return (*this)[row] + first_node; }
};

/// That of the cells.
const ElementType& common_type(const GmshRecords& slice, const Comm& comm) {
  double dimension = 0, least = HUGE_VAL, most = 0;
  for (const InputElement& element : slice.elements) {
    dimension = std::max<double>(dimension, element.type->shape->dimension);
  }
  dimension = comm.max(dimension);
  for (const InputElement& element : slice.elements) {
    if (element.type->shape->dimension != dimension) continue;
    least = std::min<double>(least, element.type->gmsh_number);
    most = std::max<double>(most, element.type->gmsh_number);
  }
  least = comm.min(least);
  if (comm.max(most) != least || dimension < 2) refuse("the cells are lines, or of several types");
  const ElementType& type = *gmsh_type(static_cast<std::int64_t>(least));
  if (!type.shape->is_simplex() || type.order > 2) refuse("the cells must be split or reshaped");
  return type;
}

Rows rows_of(const GmshRecords& slice, const ElementType& cell) {
  Rows rows{Rows::first_node + cell.nodes, {}};
  rows.values.reserve(slice.elements.size() * rows.width);
  const auto add = [&rows](std::int64_t value) {
    if (value < INT_MIN || value > INT_MAX) refuse("a number is out of range");
    rows.values.push_back(static_cast<int>(value));
  };
  for (const GmshRecords::Element& element : slice.elements) {
    const ElementType& type = *element.type;
    if (!type.shape->is_simplex() || type.nodes > cell.nodes) refuse("an element fits no cell");
    for (const std::int64_t value : {element.number, element.owner, std::int64_t{type.gmsh_number}})
      add(value);
    for (int i = 0; i < cell.nodes; ++i)
      add(slice.element_nodes[element.first + std::min(i, type.nodes - 1)]);
  }
  return rows;
}

/// In order, with their repeats. Of the elements with at least this dimension.
std::vector<int> corners_in(const Rows& rows, int dimension) {
  std::vector<int> corners;
  for (std::size_t row = 0; row < rows.size(); ++row) {
    const Shape& shape = *rows.type(row).shape;
    if (shape.dimension < dimension) continue;
    corners.insert(corners.end(), rows.nodes(row), rows.nodes(row) + shape.corners);
  }
  std::sort(corners.begin(), corners.end());
  return corners;
}

/// For each corner of the rows, the ranks that hold a cell around it.
std::vector<NodeDirectory::Holding> holders_of(const Rows& rows, int dimension,
                                               const NodeDirectory& directory) {
  std::vector<int> corners = corners_in(rows, 0);
  make_set(corners);
  corners.shrink_to_fit();
  std::vector<NodeDirectory::Holding> holdings, beside_others;
  for (const NodeDirectory::Entry& entry : directory.look_up(corners))
    holdings.push_back({entry.number, entry.owner});
  for (std::size_t row = 0; row < rows.size(); ++row) {
    if (rows.type(row).shape->dimension < dimension) continue;
    std::array<int, 4> owners{};
    for (int i = 0; i <= dimension; ++i)
      owners[i] = holdings[place_in(corners, rows.nodes(row)[i])][1];
    for (int i = 0; i <= dimension; ++i) {
      for (int j = 0; j <= dimension; ++j) {
        if (owners[i] != owners[j]) beside_others.push_back({rows.nodes(row)[i], owners[j]});
      }
    }
  }
  make_set(beside_others);
  beside_others = directory.pass_on(beside_others, corners);
  holdings.insert(holdings.end(), beside_others.begin(), beside_others.end());
  make_set(holdings);
  return holdings;
}

Rows sent_to_holders(Rows rows, const std::vector<NodeDirectory::Holding>& holdings,
                     const Comm& comm) {
  std::vector<int> sent, destinations, ranks;
  for (std::size_t row = 0; row < rows.size(); ++row) {
    ranks.clear();
    for (int i = 0; i < rows.type(row).shape->corners; ++i) {
      const int node = rows.nodes(row)[i];
      for (std::size_t h = place_in(holdings, {node, 0});
           h < holdings.size() && holdings[h][0] == node; ++h) {
        ranks.push_back(holdings[h][1]);
      }
    }
    make_set(ranks);
    for (const int rank : ranks) {
      sent.insert(sent.end(), rows[row], rows[row] + rows.width);
      destinations.push_back(rank);
    }
  }
  rows.values = std::vector<int>();
  rows.values = Exchange(comm, destinations).send(sent, rows.width);
  return rows;
}

void fill_records(const Rows& rows, const NodeDirectory& directory, Neighbourhood& around) {
  std::vector<int> order(rows.size()), numbers;
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&rows](int a, int b) { return rows[a][Rows::number] < rows[b][Rows::number]; });
  GmshRecords& records = around.records;
  for (const int row : order) {
    const ElementType& type = rows.type(row);
    const auto first = static_cast<std::uint32_t>(records.element_nodes.size());
    records.elements.push_back(
        {{&type, rows[row][Rows::number], first, 0}, rows[row][Rows::owner]});
    records.element_nodes.insert(records.element_nodes.end(), rows.nodes(row),
                                 rows.nodes(row) + type.nodes);
    numbers.insert(numbers.end(), rows.nodes(row), rows.nodes(row) + type.nodes);
    around.cells += type.shape->dimension == around.dimension ? 1 : 0;
  }
  make_set(numbers);
  around.nodes = directory.look_up(numbers);
  for (const NodeDirectory::Entry& node : around.nodes)
    records.nodes.push_back({node.number, 0, node.x});
}

}  // namespace

Neighbourhood gather_neighbourhood(GmshRecords slice, NodeDirectory::Balance balance,
                                   const Comm& comm) {
  const ElementType& cell = common_type(slice, comm);
  Neighbourhood around;
  around.dimension = cell.shape->dimension;
  Rows rows;
  comm.agree([&] { rows = rows_of(slice, cell); });
  NodeDirectory directory(slice.nodes, comm);
  around.records.version = slice.version;
  around.records.entities = std::move(slice.entities);
  around.records.names = std::move(slice.names);
  slice = {};
  {
    const std::vector<int> corners = corners_in(rows, around.dimension);
    around.global_cells =
        comm.sum(static_cast<std::int64_t>(corners.size() / (around.dimension + 1)));
    around.global_vertices = directory.share_out(corners, balance);
  }
  const std::vector<NodeDirectory::Holding> holdings =
      holders_of(rows, around.dimension, directory);
  fill_records(sent_to_holders(std::move(rows), holdings, comm), directory, around);
  return around;
}

}  // namespace paraflux
