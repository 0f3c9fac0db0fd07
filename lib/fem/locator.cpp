#include "lib/fem/locator.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "lib/support/error.h"

namespace paraflux {
namespace {

// Distances from a cell, in its barycentric coordinates.
constexpr double round_off = 1e-10;
constexpr double rounded_input = 1e-6;
constexpr double chord_gap = 0.1;  // between a round wall and a coarse mesh of it

/// An interval on one axis that holds every point near enough to a cell.
std::pair<double, double> reach(const Mesh& mesh, int cell, int axis) {
  const int dimension = mesh.dimension;
  double low = HUGE_VAL, high = -HUGE_VAL;
  const auto include = [&](double x) {
    low = std::min(low, x);
    high = std::max(high, x);
  };
  for (int corner = 0; corner <= dimension; ++corner) {
    include(mesh.vertex(mesh.cell(cell)[corner])[axis]);
  }
  if (mesh.is_curved(cell)) {
    std::size_t nodes = 1;
    for (int i = 1; i <= dimension; ++i) nodes = nodes * (mesh.geometry_degree + i) / i;
    const double* x = &mesh.curved_nodes[mesh.curved[cell] * nodes * dimension];
    for (std::size_t node = 0; node < nodes; ++node) include(x[node * dimension + axis]);
  }
  const double margin = (mesh.is_curved(cell) ? 3 : 1) * chord_gap * (high - low);
  return {low - margin, high + margin};
}

BoxTree build_tree(const Mesh& mesh) {
  const int dimension = mesh.dimension;
  std::vector<double> boxes(static_cast<std::size_t>(mesh.cell_count()) * 2 * dimension);
  double* box = boxes.data();
  for (int cell = 0; cell < mesh.cell_count(); ++cell, box += 2 * dimension) {
    for (int j = 0; j < dimension; ++j) std::tie(box[j], box[dimension + j]) = reach(mesh, cell, j);
  }
  return {dimension, std::move(boxes)};
}

void scan(const Mesh& mesh, const double* x, std::vector<int>& found) {
  for (int cell = 0; cell < mesh.cell_count(); ++cell) {
    int axis = 0;
    for (; axis < mesh.dimension; ++axis) {
      const auto [low, high] = reach(mesh, cell, axis);
      if (!(x[axis] >= low && x[axis] <= high)) break;
    }
    if (axis == mesh.dimension) found.push_back(cell);
  }
}

/// Moves reference coordinates into the simplex.
void clamp_to_cell(int dimension, double* reference) {
  double sum = 0;
  for (int i = 0; i < dimension; ++i) sum += reference[i] = std::max(reference[i], 0.0);
  for (int i = 0; i < dimension && sum > 1; ++i) reference[i] /= sum;
}

}  // namespace

PointLocator::PointLocator(const Space& space, std::vector<int> precedence)
    : space_(space),
      mesh_(space.mesh()),
      precedence_(std::move(precedence)),
      origin_(mesh_, std::vector<double>(mesh_.dimension)) {}

std::int64_t PointLocator::rank_of(int cell) const {
  return mesh_.cell_ids[cell] + (precedence_.empty() ? 0 : precedence_[cell] * mesh_.global_cells);
}

MappedPoint PointLocator::map(const Hit& hit) const {
  MappedPoint mapped;
  const double* reference = hit.reference.data();
  CellMap(mesh_, {reference, reference + mesh_.dimension}).map(hit.cell, &mapped);
  return mapped;
}

/// Newton's method, which a straight cell ends in one step.
PointLocator::Hit PointLocator::invert(int cell, const double* x) const {
  const int dimension = mesh_.dimension;
  Hit hit{cell, 0, {}};
  const auto improve = [&](const MappedPoint& at) {
    double change = 0;
    for (int i = 0; i < dimension; ++i) {
      double step = 0;
      for (int j = 0; j < dimension; ++j) step += at.inverse[i * dimension + j] * (x[j] - at.x[j]);
      hit.reference[i] += step;
      change += std::abs(step);
    }
    return change;
  };
  if (mesh_.is_curved(cell)) {
    hit.reference.fill(1.0 / (dimension + 1));
    double change = 1;
    for (int i = 0; i < 20 && change > round_off && change < 10; ++i) change = improve(map(hit));
    if (!(change <= rounded_input)) return {cell, HUGE_VAL, {}};
  } else {
    MappedPoint first_vertex;
    origin_.map(cell, &first_vertex);
    improve(first_vertex);
  }
  double sum = 0;
  for (int i = 0; i < dimension; ++i) {
    hit.outside = std::max(hit.outside, -hit.reference[i]);
    sum += hit.reference[i];
  }
  hit.outside = std::max(hit.outside, sum - 1);
  if (hit.outside <= round_off) hit.outside = 0;
  return hit;
}

/// A straight wall on the bounding box approximates nothing, so a point beyond it is a mistake.
bool PointLocator::near_enough(const Hit& hit, const double* x) const {
  if (hit.outside <= rounded_input) return true;
  if (!(hit.outside <= chord_gap)) return false;
  for (int j = 0; j < mesh_.dimension; ++j) {
    const double slack =
        (mesh_.is_curved(hit.cell) ? 1e-3 : 1e-9) * (mesh_.upper[j] - mesh_.lower[j]);
    if (x[j] < mesh_.lower[j] - slack || x[j] > mesh_.upper[j] + slack) return false;
  }
  return true;
}

PointLocator::Hit PointLocator::search(const double* x) {
  candidates_.clear();
  if (tree_) {
    tree_->find(x, candidates_);
  } else {
    scan(mesh_, x, candidates_);
  }
  std::sort(candidates_.begin(), candidates_.end(),
            [this](int a, int b) { return rank_of(a) < rank_of(b); });
  Hit best{-1, HUGE_VAL, {}};
  for (const int cell : candidates_) {
    if (mesh_.cell_owner(cell) != space_.comm().rank()) continue;
    const Hit hit = invert(cell, x);
    if (hit.outside < best.outside && near_enough(hit, x)) best = hit;
    if (best.outside == 0) break;
  }
  return best;
}

Probes PointLocator::locate(const std::string& key, const double* points, int count) {
  constexpr int scans_worth_a_tree = 24;
  if (!tree_ && (scans_ += count) > scans_worth_a_tree) tree_ = build_tree(mesh_);
  const std::size_t dimension = mesh_.dimension;
  std::vector<Hit> hits(count);
  std::vector<double> nearest(count), first(count);  // both negated, for Comm::max
  for (int i = 0; i < count; ++i) {
    hits[i] = search(points + i * dimension);
    nearest[i] = -hits[i].outside;
  }
  space_.comm().max(nearest.data(), count);
  const auto claim = [&](int i) {
    const bool best = hits[i].cell >= 0 && nearest[i] == -hits[i].outside;
    return best ? -static_cast<double>(rank_of(hits[i].cell)) : -HUGE_VAL;
  };
  for (int i = 0; i < count; ++i) first[i] = claim(i);
  space_.comm().max(first.data(), count);

  Probes probes;
  probes.total = count;
  std::vector<double>& references = probes.references;
  for (int i = 0; i < count; ++i) {
    const double* x = points + i * dimension;
    if (std::isinf(first[i])) {
      refuse("{}: the point [{}] lies outside the mesh, whose bounding box is [{:g}] to [{:g}]",
             key, fmt::join(x, x + dimension, ", "), fmt::join(mesh_.lower, ", "),
             fmt::join(mesh_.upper, ", "));
    }
    if (first[i] != claim(i)) continue;
    Hit& hit = hits[i];
    clamp_to_cell(mesh_.dimension, hit.reference.data());
    MappedPoint& mapped = probes.mapped.emplace_back();
    if (has_varying_measure(mesh_, hit.cell)) {
      mapped = map(hit);
    } else {
      origin_.map(hit.cell, &mapped);
    }
    std::copy_n(x, dimension, mapped.x.begin());
    references.insert(references.end(), hit.reference.begin(), hit.reference.begin() + dimension);
    probes.places.push_back(i);
    probes.cells.push_back(hit.cell);
  }
  probes.basis = space_.element().tabulate(references);
  return probes;
}

}  // namespace paraflux
