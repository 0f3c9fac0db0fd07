#include "lib/fem/space.h"

#include <array>
#include <limits>
#include <numeric>
#include <utility>

#include "lib/fem/nodes.h"

namespace paraflux {
namespace {

/// The indices of `keys`, by ascending key. Equal keys keep their order.
template <typename T>
std::vector<int> sorted_order(const std::vector<T>& keys) {
  std::vector<int> order(keys.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return keys[a] < keys[b]; });
  return order;
}

/// Each vertex, followed by the nodes that have it as their first vertex.
std::vector<int> vertex_order(const std::vector<int>& first_vertices, int vertices) {
  std::vector<int> starts(vertices + 1), order(first_vertices.size());
  for (const int vertex : first_vertices) ++starts[vertex + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  for (int node = 0; node < static_cast<int>(order.size()); ++node) {
    order[starts[first_vertices[node]]++] = node;
  }
  return order;
}

/// The part that fixes each node, or -1. Only a node's owner is sure to see all its facets.
std::vector<int> local_parts(const Space& space, std::size_t count,
                             const std::vector<int>& fixed_by) {
  std::vector<int> parts(count, -1);
  const Element& element = space.element();
  for (std::size_t f = 0; f < fixed_by.size(); ++f) {
    if (fixed_by[f] < 0) continue;
    const Facet& facet = space.mesh().facets[f];
    for (int n = 0; n < element.size(); ++n) {
      if (element.nodes()[n][facet.side] != 0) continue;
      int& part = parts[space.nodes_of(facet.cell)[n]];
      if (part < 0 || fixed_by[f] < part) part = fixed_by[f];
    }
  }
  return parts;
}

/// For each node, cell id * element size + place in the cell, in the local cell of lowest id.
/// The node's owner holds that cell too, and its own key does not depend on the ranks.
std::vector<std::int64_t> node_keys(const Space& space, std::size_t count) {
  std::vector<std::int64_t> keys(count, std::numeric_limits<std::int64_t>::max());
  const int size = space.element().size();
  for (int c = 0; c < space.mesh().cell_count(); ++c) {
    const int* nodes = space.nodes_of(c);
    for (int n = 0; n < size; ++n) {
      keys[nodes[n]] = std::min(keys[nodes[n]], space.mesh().cell_ids[c] * size + n);
    }
  }
  return keys;
}

/// The place of each of this rank's keys among those of all ranks, which are distinct and lie in
/// [0, end). Each rank sorts one stretch of that range.
std::vector<std::int64_t> global_places(const std::vector<std::int64_t>& keys, std::int64_t end,
                                        const Comm& comm) {
  const std::int64_t stretch = end / comm.size() + 1;
  std::vector<int> sorters(keys.size());
  for (std::size_t i = 0; i < keys.size(); ++i) sorters[i] = static_cast<int>(keys[i] / stretch);
  const Exchange exchange(comm, sorters);
  std::vector<std::int64_t> arrived = exchange.send(keys);
  std::int64_t place = comm.offset(exchange.arrivals());
  for (const int i : sorted_order(arrived)) arrived[i] = place++;
  return exchange.reply(arrived);
}

}  // namespace

Space::Space(const Mesh& mesh, int degree, const std::vector<int>& fixed_by, const Comm& comm)
    : mesh_(&mesh), comm_(comm), element_(mesh.dimension, degree) {
  Nodes nodes = find_nodes(mesh, element_);
  cell_nodes_ = std::move(nodes.of_cells);
  coordinates_ = std::move(nodes.coordinates);
  std::vector<int> parts = local_parts(*this, nodes.first_vertices.size(), fixed_by);
  if (comm.size() > 1) connect_to_owners(nodes.first_vertices);
  share(parts.data());
  share(coordinates_.data(), mesh.dimension);  // curved cells may differ in the last digit
  global_size_ = comm.sum(static_cast<std::int64_t>(parts.size() - foreign_.size()));
  arrange(mesh.dimension == 1 ? sorted_order(coordinates_)
                              : vertex_order(nodes.first_vertices, mesh.vertex_count()),
          parts);
}

void Space::connect_to_owners(const std::vector<int>& first_vertices) {
  const std::vector<std::int64_t> keys = node_keys(*this, first_vertices.size());
  std::vector<int> owners;
  std::vector<std::int64_t> questions;
  for (int node = 0; node < static_cast<int>(keys.size()); ++node) {
    const int owner = mesh_->vertex_owners[first_vertices[node]];
    if (owner == comm_.rank()) continue;
    foreign_.push_back(node);
    owners.push_back(owner);
    questions.push_back(keys[node]);
  }
  to_owners_ = Exchange(comm_, owners);

  // A cell that two ranks hold has a vertex of another rank on both.
  std::vector<std::pair<std::int64_t, int>> shared_cells;
  const auto is_foreign = [&](int vertex) { return mesh_->vertex_owners[vertex] != comm_.rank(); };
  for (int c = 0; c < mesh_->cell_count(); ++c) {
    if (std::any_of(mesh_->cell(c), mesh_->cell(c) + mesh_->dimension + 1, is_foreign)) {
      shared_cells.emplace_back(mesh_->cell_ids[c], c);
    }
  }
  std::sort(shared_cells.begin(), shared_cells.end());
  for (const std::int64_t key : to_owners_.send(questions)) {
    const auto cell = std::lower_bound(shared_cells.begin(), shared_cells.end(),
                                       std::pair(key / element_.size(), 0));
    asked_.push_back(nodes_of(cell->second)[key % element_.size()]);
  }
}

/// Puts the nodes into the three runs, keeping `order` within each.
void Space::arrange(const std::vector<int>& order, const std::vector<int>& parts) {
  enum Run : char { owned, ghost, fixed };
  const int count = static_cast<int>(order.size());
  std::vector<char> is_foreign(count);
  for (const int node : foreign_) is_foreign[node] = 1;
  const auto run_of = [&](int node) {
    if (parts[node] >= 0) return fixed;
    return is_foreign[node] ? ghost : owned;
  };
  std::array<int, 3> sizes{};
  for (int node = 0; node < count; ++node) ++sizes[run_of(node)];

  std::array<int, 3> next = {0, sizes[owned], sizes[owned] + sizes[ghost]};
  std::vector<int> numbers(count);
  for (const int node : order) {
    const Run run = run_of(node);
    numbers[node] = next[run]++;
    if (run != fixed) continue;
    fixed_parts_.push_back(parts[node]);
    owns_fixed_.push_back(is_foreign[node] ? 0 : 1);
  }
  renumber(numbers);

  std::vector<std::int64_t> ghosts;
  if (comm_.size() > 1) {
    std::vector<std::int64_t> global(count);
    std::iota(global.begin(), global.end(), comm_.offset(sizes[owned]));
    share(global.data());
    ghosts.assign(global.begin() + next[owned], global.begin() + next[ghost]);
  }
  halo_ = Halo(comm_, sizes[owned], ghosts);
}

void Space::renumber(const std::vector<int>& numbers) {
  for (std::vector<int>* list : {&cell_nodes_, &foreign_, &asked_}) {
    for (int& node : *list) node = numbers[node];
  }
  vertex_nodes_.assign(numbers.begin(), numbers.begin() + mesh_->vertex_count());
  const std::size_t dimension = mesh_->dimension;
  std::vector<double> moved(coordinates_.size());
  for (std::size_t node = 0; node < numbers.size(); ++node) {
    for (std::size_t i = 0; i < dimension; ++i) {
      moved[numbers[node] * dimension + i] = coordinates_[node * dimension + i];
    }
  }
  coordinates_ = std::move(moved);
}

const std::vector<std::int64_t>& Space::public_numbers() const {
  if (public_numbers_) return *public_numbers_;
  std::vector<std::int64_t> numbers(size(), -1);
  for (int v = 0; v < mesh_->vertex_count(); ++v) numbers[vertex_nodes_[v]] = mesh_->vertex_ids[v];
  if (element_.degree() > 1) {
    // The others stand as they first appear in the cells, taken by their ids.
    const std::vector<std::int64_t> all_keys = node_keys(*this, size());
    std::vector<int> inner;
    std::vector<std::int64_t> keys;
    for (int node = 0; node < size(); ++node) {
      if (numbers[node] >= 0 || !owns(node)) continue;
      inner.push_back(node);
      keys.push_back(all_keys[node]);
    }
    const std::vector<std::int64_t> places =
        global_places(keys, mesh_->global_cells * element_.size(), comm_);
    for (std::size_t i = 0; i < inner.size(); ++i) {
      numbers[inner[i]] = mesh_->global_vertices + places[i];
    }
    share(numbers.data());
  }
  return public_numbers_.emplace(std::move(numbers));
}

std::vector<double> Space::gather(const double* nodal, int width, bool on_all_ranks) const {
  const std::vector<std::int64_t>& numbers = public_numbers();
  const std::size_t stride = width;
  std::vector<double> whole(on_all_ranks || comm_.rank() == 0 ? global_size_ * stride : 0);
  const auto scatter = [&](const std::vector<std::int64_t>& places, const double* values) {
    for (std::size_t i = 0; i < places.size(); ++i) {
      std::copy_n(values + i * stride, stride, whole.data() + places[i] * stride);
    }
  };
  if (comm_.size() == 1) {
    scatter(numbers, nodal);
    return whole;
  }
  std::vector<std::int64_t> places;
  std::vector<double> values;
  for (int node = 0; node < size(); ++node) {
    if (!owns(node)) continue;
    places.push_back(numbers[node]);
    values.insert(values.end(), nodal + node * stride, nodal + (node + 1) * stride);
  }
  places = on_all_ranks ? comm_.all_gather(places) : comm_.gather(places);
  values = on_all_ranks ? comm_.all_gather(values) : comm_.gather(values);
  scatter(places, values.data());
  return whole;
}

std::vector<double> Space::localise(const double* whole, int width) const {
  const std::vector<std::int64_t>& numbers = public_numbers();
  const std::size_t stride = width;
  std::vector<double> nodal(numbers.size() * stride);
  for (std::size_t node = 0; node < numbers.size(); ++node) {
    std::copy_n(whole + numbers[node] * stride, stride, nodal.data() + node * stride);
  }
  return nodal;
}

}  // namespace paraflux
