#include "lib/fem/space.h"

#include <array>
#include <limits>
#include <map>
#include <numeric>
#include <set>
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

/// For each node with several regions around it, those regions in ascending order.
std::map<int, std::set<int>> regions_at_borders(const Space& space,
                                                const std::vector<int>& cell_regions) {
  std::vector<int> seen(space.size(), -1);
  std::map<int, std::set<int>> regions;
  for (int c = 0; c < space.mesh().cell_count(); ++c) {
    std::for_each_n(space.nodes_of(c), space.element().size(), [&](int node) {
      if (seen[node] >= 0 && seen[node] != cell_regions[c]) {
        regions[node].insert({seen[node], cell_regions[c]});
      }
      seen[node] = cell_regions[c];
    });
  }
  return regions;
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

Space::Space(const Mesh& mesh, int degree, const Comm& comm, const Splitting& splitting)
    : mesh_(&mesh), comm_(comm), element_(mesh.dimension, degree) {
  Nodes nodes = find_nodes(mesh, element_);
  cell_nodes_ = std::move(nodes.of_cells);
  coordinates_ = std::move(nodes.coordinates);
  connect_to_owners(nodes.first_vertices);
  if (splitting.cell_regions != nullptr) split(splitting, nodes.first_vertices);
  share(coordinates_.data(), mesh.dimension);  // curved cells may differ in the last digit
  global_size_ = comm.sum(static_cast<std::int64_t>(owned()));
  arrange(mesh.dimension == 1 ? sorted_order(coordinates_)
                              : vertex_order(nodes.first_vertices, mesh.vertex_count()));
}

/// The first region keeps the node, and each other gets a copy.
void Space::split(const Splitting& splitting, std::vector<int>& first_vertices) {
  const std::vector<int>& cell_regions = *splitting.cell_regions;
  const std::map<int, std::set<int>> borders = regions_at_borders(*this, cell_regions);
  std::vector<char> splits(size());
  for (const auto& [node, regions] : borders) {
    for (const int a : regions) {
      for (const int b : regions) splits[node] |= static_cast<char>(splitting.are_apart(a, b));
    }
  }
  share(splits.data());  // only the owner sees all regions around a node

  const int d = mesh_->dimension;
  std::map<std::pair<int, int>, int> copies;  // by node and region
  for (const auto& [node, regions] : borders) {
    if (splits[node] == 0) continue;
    for (auto region = std::next(regions.begin()); region != regions.end(); ++region) {
      copies[{node, *region}] = size();
      first_vertices.push_back(first_vertices[node]);
      for (int i = 0; i < d; ++i) coordinates_.push_back(coordinates_[node * d + i]);
    }
  }
  for (std::size_t place = 0; place < cell_nodes_.size(); ++place) {
    int& node = cell_nodes_[place];
    if (splits[node] == 0) continue;
    const auto copy = copies.find({node, cell_regions[place / element_.size()]});
    if (copy != copies.end()) node = copy->second;
  }
  is_split_ = comm_.any(!copies.empty());
  connect_to_owners(first_vertices);
}

void Space::connect_to_owners(const std::vector<int>& first_vertices) {
  if (comm_.size() == 1) return;
  foreign_.clear();
  asked_.clear();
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

/// Puts this rank's own nodes first, and keeps `order` otherwise.
void Space::arrange(const std::vector<int>& order) {
  std::vector<int> numbers(order.size());
  for (const int node : foreign_) numbers[node] = 1;
  std::array<int, 2> next = {0, owned()};
  for (const int node : order) numbers[node] = next[numbers[node]]++;
  renumber(numbers);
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
  if (element_.degree() > 1 || is_split_) {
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
