#include "lib/adapt/transfer.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

namespace paraflux {
namespace {

int node_at(const Element& element, const LatticePoint& point) {
  const std::vector<LatticePoint>& nodes = element.nodes();
  return static_cast<int>(std::find(nodes.begin(), nodes.end(), point) - nodes.begin());
}

/// Calls visit(cell, node, its place in the leaf) for each node of each cell.
template <typename Visit>
void for_each_cell_node(const Forest& forest, const Space& space, const Visit& visit) {
  const Element& element = space.element();
  const Mesh& mesh = space.mesh();
  std::map<ByCorner<std::uint8_t>, std::vector<int>> orders;
  for (int cell = 0; cell < mesh.cell_count(); ++cell) {
    const ByCorner<std::uint8_t>& places = forest.leaves()[mesh.cell_ids[cell]].places;
    std::vector<int>& order = orders[places];
    for (auto n = static_cast<int>(order.size()); n < element.size(); ++n) {
      LatticePoint point{};
      for (int i = 0; i <= mesh.dimension; ++i) point[places[i]] = element.nodes()[n][i];
      order.push_back(node_at(element, point));
    }
    for (int n = 0; n < element.size(); ++n) visit(cell, space.nodes_of(cell)[n], order[n]);
  }
}

/// Walks down two forests side by side.
class Overlay {
 public:
  Overlay(const Forest& from, const LeafValues& given, const Forest& to, const Halving& halving)
      : from_(from),
        to_(to),
        given_(given),
        halving_(halving),
        size_(static_cast<std::size_t>(halving.nodes()) * given.width),
        result_{given.width, std::vector<double>(to.leaves().size() * size_)} {
    for (int root = 0; root < from.coarsest().size(); ++root) match(root, root, 0);
  }

  LeafValues take() { return std::move(result_); }

 private:
  void match(int old_node, int new_node, int level) {
    if (from_.outline().is_leaf(old_node)) {
      hand_down(&given_.values[from_.leaf_at(old_node) * size_], new_node, level);
    } else if (to_.outline().is_leaf(new_node)) {
      collect(old_node, level, &result_.values[to_.leaf_at(new_node) * size_]);
    } else {
      for (const int which : {0, 1}) {
        match(from_.outline().child(old_node, which), to_.outline().child(new_node, which),
              level + 1);
      }
    }
  }

  void hand_down(const double* values, int node, int level) {
    if (to_.outline().is_leaf(node)) {
      std::copy_n(values, size_, &result_.values[to_.leaf_at(node) * size_]);
      return;
    }
    for (const int which : {0, 1}) {
      halving_.to_child(level, which, values, given_.width, scratch(level));
      hand_down(scratch(level), to_.outline().child(node, which), level + 1);
    }
  }

  void collect(int node, int level, double* values) {
    if (from_.outline().is_leaf(node)) {
      std::copy_n(&given_.values[from_.leaf_at(node) * size_], size_, values);
      return;
    }
    for (const int which : {0, 1}) {
      collect(from_.outline().child(node, which), level + 1, scratch(level));
      halving_.to_parent(level, which, scratch(level), given_.width, values);
    }
  }

  double* scratch(std::size_t level) {
    while (scratch_.size() <= level) scratch_.emplace_back(size_);
    return scratch_[level].data();
  }

  const Forest &from_, &to_;
  const LeafValues& given_;
  const Halving& halving_;
  std::size_t size_;  // of one polynomial
  LeafValues result_;
  std::vector<std::vector<double>> scratch_;  // [level]
};

/// Calls visit(leaf, other) for each leaf of `forest` and each leaf of `others` that overlaps it.
template <typename Visit>
void for_each_overlap(const Forest& forest, int node, const Forest& others, int other,
                      const Visit& visit) {
  const bool ends = forest.outline().is_leaf(node), other_ends = others.outline().is_leaf(other);
  if (ends && other_ends) return visit(forest.leaf_at(node), others.leaf_at(other));
  for (const int which : {0, 1}) {
    for_each_overlap(forest, ends ? node : forest.outline().child(node, which), others,
                     other_ends ? other : others.outline().child(other, which), visit);
  }
}

}  // namespace

Halving::Halving(const Element& element) : dimension_(element.dimension()), nodes_(element.size()) {
  for (int index = 0; index < 2 * dimension_; ++index) {
    const int cut = index / 2 + 1;
    ByCorner<ByCorner<double>> corners{};
    for (int i = 0; i <= dimension_; ++i) corners[i][i] = 1;
    ByCorner<double> middle{};
    middle[0] = middle[cut] = 0.5;
    corners = child_corners(corners, cut, index % 2, middle);
    std::vector<double> points(static_cast<std::size_t>(nodes_) * dimension_);
    for (std::size_t k = 0; k < points.size(); ++k) {
      for (int i = 0; i <= dimension_; ++i) {
        points[k] += element.nodes()[k / dimension_][i] * corners[i][k % dimension_ + 1];
      }
      points[k] /= element.degree();
    }
    const Basis basis = element.tabulate(points);
    std::vector<Entry>& weights = weights_.emplace_back();
    std::vector<Entry>& shared = shared_nodes_.emplace_back();
    for (int k = 0; k < nodes_ * nodes_; ++k) {
      constexpr double rounding = 1e-11;
      const Entry entry{k / nodes_, k % nodes_, basis.values[k]};
      if (std::abs(entry.weight) < rounding) continue;
      const auto is_weight = [&](double value) { return std::abs(value) >= rounding; };
      const double* row = &basis.values[k - entry.parent_node];
      if (std::count_if(row, row + nodes_, is_weight) > 1) {
        weights.push_back(entry);
      } else {
        shared.push_back(entry);
      }
    }
  }
}

void Halving::to_child(int level, int child, const double* parent, int width,
                       double* values) const {
  // Differences from the first node keep a constant exact.
  for (int n = 0; n < nodes_; ++n) std::copy_n(parent, width, values + n * width);
  for (const Entry& entry : weights_[table(level, child)]) {
    for (int k = 0; k < width; ++k) {
      values[entry.child_node * width + k] +=
          entry.weight * (parent[entry.parent_node * width + k] - parent[k]);
    }
  }
  for (const Entry& entry : shared_nodes_[table(level, child)]) {
    std::copy_n(parent + entry.parent_node * width, width, values + entry.child_node * width);
  }
}

void Halving::to_parent(int level, int child, const double* values, int width,
                        double* parent) const {
  for (const Entry& entry : shared_nodes_[table(level, child)]) {
    std::copy_n(values + entry.child_node * width, width, parent + entry.parent_node * width);
  }
}

std::vector<double> gather_cells(const Mesh& mesh, const Comm& comm, std::vector<double> local,
                                 std::size_t width) {
  std::vector<std::int64_t> ids;
  for (int cell = 0; cell < mesh.cell_count(); ++cell) {
    if (mesh.cell_owner(cell) != comm.rank()) continue;
    for (std::size_t i = 0; i < width; ++i) local[ids.size() * width + i] = local[cell * width + i];
    ids.push_back(mesh.cell_ids[cell]);
  }
  local.resize(ids.size() * width);
  if (comm.size() > 1) {
    ids = comm.all_gather(ids);
    local = comm.all_gather(local);
  }
  std::vector<double> whole(local.size());
  for (std::size_t i = 0; i < ids.size(); ++i) {
    std::copy_n(&local[i * width], width, &whole[ids[i] * width]);
  }
  return whole;
}

LeafValues to_leaves(const Forest& forest, const Space& space, const std::vector<double>& nodal,
                     int width) {
  const std::size_t n = space.element().size(), stride = width;
  std::vector<double> local(space.mesh().cell_count() * n * stride);
  for_each_cell_node(forest, space, [&](int cell, int node, int place) {
    std::copy_n(&nodal[node * stride], stride, &local[(cell * n + place) * stride]);
  });
  return {width, gather_cells(space.mesh(), space.comm(), std::move(local), n * stride)};
}

LeafValues interpolate(const Forest& from, const LeafValues& given, const Forest& to,
                       const Halving& halving) {
  return Overlay(from, given, to, halving).take();
}

std::vector<double> from_leaves(const Forest& forest, const Space& space, const LeafValues& given) {
  const std::size_t n = space.element().size(), stride = given.width;
  std::vector<double> nodal(space.size() * stride);
  for_each_cell_node(forest, space, [&](int cell, int node, int place) {
    const std::size_t leaf = space.mesh().cell_ids[cell];
    std::copy_n(&given.values[(leaf * n + place) * stride], stride, &nodal[node * stride]);
  });
  space.share(nodal.data(), given.width);
  return nodal;
}

std::vector<double> cell_means(const Forest& from, const std::vector<double>& values,
                               const Forest& to) {
  std::vector<double> means(to.leaves().size());
  for (int root = 0; root < to.coarsest().size(); ++root) {
    for_each_overlap(to, root, from, root, [&](int leaf, int old_leaf) {
      const int finer_by = from.leaves()[old_leaf].level - to.leaves()[leaf].level;
      means[leaf] += std::ldexp(values[old_leaf], -std::max(finer_by, 0));
    });
  }
  return means;
}

MeshTransfer::MeshTransfer(const Forest& from, const Space& old_space, const Forest& to,
                           const Space& new_space)
    : from_(from),
      to_(to),
      old_space_(old_space),
      new_space_(new_space),
      halving_(old_space.element()) {}

std::vector<double> MeshTransfer::operator()(const std::vector<double>& nodal, int width) const {
  return from_leaves(to_, new_space_,
                     interpolate(from_, to_leaves(from_, old_space_, nodal, width), to_, halving_));
}

std::vector<double> MeshTransfer::disturbance(const std::vector<double>& nodal, int width,
                                              double range_share) const {
  const std::size_t stride = width, size = halving_.nodes() * stride;
  const LeafValues before = to_leaves(from_, old_space_, nodal, width);
  const LeafValues after =
      interpolate(to_, interpolate(from_, before, to_, halving_), from_, halving_);
  std::vector<double> of_leaves(to_.leaves().size() * stride);
  const auto measure = [&](int leaf, int old_leaf) {
    if (to_.leaves()[leaf].level == from_.leaves()[old_leaf].level) return;
    const double *old = &before.values[old_leaf * size], *kept = &after.values[old_leaf * size];
    for (std::size_t i = 0; i < size; ++i) {
      double& most = of_leaves[leaf * stride + i % stride];
      most = std::max(
          most, std::abs(old[i] - kept[i]) + range_share * std::abs(old[i] - old[i % stride]));
    }
  };
  for (int root = 0; root < to_.coarsest().size(); ++root) {
    for_each_overlap(to_, root, from_, root, measure);
  }
  std::vector<double> result(new_space_.size() * stride);
  for_each_cell_node(to_, new_space_, [&](int cell, int node, int /*place*/) {
    for (std::size_t k = 0; k < stride; ++k) {
      double& most = result[node * stride + k];
      most = std::max(most, of_leaves[new_space_.mesh().cell_ids[cell] * stride + k]);
    }
  });
  new_space_.share(result.data(), width);
  return result;
}

}  // namespace paraflux
