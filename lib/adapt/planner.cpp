#include "lib/adapt/planner.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace paraflux {
namespace {

/// An error far above its goal is not yet asymptotic, so one plan halves a cell twice at most.
constexpr int halvings_at_once = 2;
/// Cells merge only if the result errs this much less than others may, or they would flicker.
constexpr double merging_margin = 0.5;
/// Bounds the work of looking ahead, in cells passed.
constexpr double longest_trail = 200;

}  // namespace

Planner::Planner(const Forest& forest, const Element& element, std::vector<CellDemand> demands,
                 const LeafValues& solution)
    : forest_(forest),
      halving_(element),
      demands_(std::move(demands)),
      value_gain_(std::exp2(2.0 * (element.degree() + 1) / element.dimension())),
      gradient_gain_(std::exp2(2.0 * element.degree() / element.dimension())),
      merged_errors_(2 * forest.leaves().size(), std::numeric_limits<double>::infinity()) {
  std::vector<double> values(static_cast<std::size_t>(halving_.nodes()) * solution.width);
  for (int root = 0; root < forest.coarsest().size(); ++root) {
    merge(root, 0, solution, values.data());
  }
}

/// Extrapolates the errors of the children, and also measures what the solution would lose: where
/// nothing changes any more, the residual does not show that.
Planner::Merged Planner::merge(int node, int level, const LeafValues& solution, double* values) {
  const int width = solution.width;
  const std::size_t size = static_cast<std::size_t>(halving_.nodes()) * width;
  if (forest_.outline().is_leaf(node)) {
    const int leaf = forest_.leaf_at(node);
    std::copy_n(&solution.values[leaf * size], size, values);
    return {demands_[leaf].value_error, demands_[leaf].gradient_error, 0, forest_.volume(leaf)};
  }
  std::vector<double> scratch(3 * size);  // the children, and the parent on one of them
  Merged merged{};
  for (const int which : {0, 1}) {
    double* child = &scratch[which * size];
    const Merged part = merge(forest_.outline().child(node, which), level + 1, solution, child);
    halving_.to_parent(level, which, child, width, values);
    merged = {merged.value_error + value_gain_ * part.value_error,
              merged.gradient_error + gradient_gain_ * part.gradient_error, merged.loss + part.loss,
              merged.volume + part.volume};
  }
  const double weight = merged.volume / (2 * halving_.nodes());
  for (const int which : {0, 1}) {
    halving_.to_child(level, which, values, width, &scratch[2 * size]);
    for (std::size_t i = 0; i < size; ++i) {
      const double difference = scratch[which * size + i] - scratch[2 * size + i];
      merged.loss += weight * difference * difference;
    }
  }
  merged_errors_[node] = std::max(merged.value_error, merged.loss) + merged.gradient_error;
  return merged;
}

bool Planner::merges(int node, double threshold) const {
  return merged_errors_[node] <= merging_margin * threshold;
}

/// Until no piece errs more than the threshold. `error` is then that of all the pieces.
int Planner::extra_levels(const CellDemand& demand, double threshold, double& error) const {
  double value = demand.value_error, gradient = demand.gradient_error;
  int levels = 0;
  for (; value + gradient > threshold && levels < demand.room; ++levels) {
    value /= value_gain_;
    gradient /= gradient_gain_;
    threshold *= 2;
  }
  error = std::min(value + gradient, threshold);  // what has no room is no reason to refine others
  return levels;
}

void Planner::predict(int node, double threshold, Outcome& outcome) const {
  const Outline& outline = forest_.outline();
  if (outline.is_leaf(node)) {
    double error = 0;
    outcome.cells += std::ldexp(1, extra_levels(demands_[forest_.leaf_at(node)], threshold, error));
    outcome.error += error;
  } else if (merges(node, threshold)) {
    outcome = {outcome.error + merged_errors_[node], outcome.cells + 1};
  } else {
    for (const int which : {0, 1}) predict(outline.child(node, which), threshold, outcome);
  }
}

void Planner::draw(int node, int copy, double threshold, Outline& wish) const {
  const Outline& outline = forest_.outline();
  if (!outline.is_leaf(node)) {
    if (merges(node, threshold)) return;
    wish.split(copy);
    for (const int which : {0, 1}) {
      draw(outline.child(node, which), wish.child(copy, which), threshold, wish);
    }
    return;
  }
  const Leaf& leaf = forest_.leaves()[forest_.leaf_at(node)];
  const CellDemand& demand = demands_[forest_.leaf_at(node)];
  double error = 0;
  int levels =
      std::min(extra_levels(demand, threshold, error), halvings_at_once * forest_.dimension());
  wish.deepen(copy, levels);
  // A leaf that is finer than it needs to be passes on only what it needs.
  while (levels <= 0 && leaf.level + levels > 0 && (error *= 2 * value_gain_) < threshold) --levels;
  look_ahead(leaf, demand.travel, leaf.level + levels, wish);
}

/// Asks for cells of the same size all along the way that the leaf's feature will take.
void Planner::look_ahead(const Leaf& leaf, const Position& travel, int level, Outline& wish) const {
  const Coarsest& roots = forest_.coarsest();
  const int d = roots.dimension();
  const double distance = std::hypot(travel[0], travel[1], travel[2]);
  if (!(distance > 0) || level == 0) return;
  const double volume = std::ldexp(roots.volume(leaf.root), -level);
  const auto hops =
      static_cast<int>(std::min(std::round(distance / std::pow(volume, 1.0 / d)), longest_trail));
  int root = leaf.root;
  Position x = roots.position(root, leaf.centre);
  for (int hop = 0; hop < hops; ++hop) {
    for (int a = 0; a < d; ++a) x[a] += travel[a] / hops;
    ByCorner<double> shares{}, ordered{};
    if (!roots.walk(root, x, shares)) return;
    for (int i = 0; i <= d; ++i) ordered[i] = shares[roots.order(root)[i]];
    const int there = std::ilogb(M_SQRT2 * roots.volume(root) / volume);
    wish.reach(root, ordered, d, std::min(there, d * most_halvings));
  }
}

Plan Planner::plan(double most_cells) const {
  const int roots = forest_.coarsest().size();
  const auto outcome_at = [&](double exponent) {
    Outcome outcome;
    for (int root = 0; root < roots; ++root) predict(root, std::exp2(exponent), outcome);
    return outcome;
  };
  // The largest threshold that meets the error, or else the least that the cells allow.
  const auto bisect = [&](double low, double high, const auto& is_high) {
    constexpr double precision = 0.2;
    while (high - low > precision) {
      const double middle = (low + high) / 2;
      (is_high(outcome_at(middle)) ? high : low) = middle;
    }
    return std::pair(low, high);
  };
  constexpr double lowest = -30, highest = 200;
  double exponent = bisect(lowest, 0, [](const Outcome& at) { return at.error > 1; }).first;
  Outcome outcome = outcome_at(exponent);
  if (outcome.cells > most_cells) {
    const auto fits = [&](const Outcome& at) { return at.cells <= most_cells; };
    exponent = bisect(exponent, highest, fits).second;
    outcome = outcome_at(exponent);
  }
  Plan result{Outline(roots), outcome.error, outcome.cells};
  for (int root = 0; root < roots; ++root) draw(root, root, std::exp2(exponent), result.wish);
  return result;
}

}  // namespace paraflux
