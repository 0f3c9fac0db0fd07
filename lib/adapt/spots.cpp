#include "lib/adapt/spots.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <queue>
#include <set>

#include "dsl/interval.h"

namespace paraflux {
namespace {

constexpr int most_boxes = 3000, most_spots = 200;
/// Boxes this few are all searched, since a slope in the data may hide a spot in a large one.
constexpr int plain_boxes = 64;
constexpr int deepest_box = 24;

struct Box {
  Position lower{}, upper{};
  int depth = 0;
  double hidden = 0;  // by how much the bounds pass the values seen

  Position point(unsigned corner) const {
    Position x{};
    for (unsigned a = 0; a < x.size(); ++a) x[a] = (corner >> a & 1U) != 0 ? upper[a] : lower[a];
    return x;
  }
  Position centre() const {
    return {(lower[0] + upper[0]) / 2, (lower[1] + upper[1]) / 2, (lower[2] + upper[2]) / 2};
  }
  Box part(unsigned corner) const {
    Box half{lower, upper, depth + 1};
    for (unsigned a = 0; a < lower.size(); ++a) {
      ((corner >> a & 1U) != 0 ? half.lower : half.upper)[a] = centre()[a];
    }
    return half;
  }
  bool operator<(const Box& other) const { return hidden < other.hidden; }
};

class Search {
 public:
  Search(const Model& model, dsl::Node term, int dimension, double t, double tolerance)
      : term_(graph_.import(model.graph, term)),
        parameters_(model.parameters),
        dimension_(dimension),
        t_(t),
        tolerance_(tolerance) {}

  /// The boxes whose centre has a value that their corners do not hint at.
  std::vector<Box> spots(const Box& whole) {
    examine(whole);
    while (!waiting_.empty() && examined_ < most_boxes && spots_.size() < most_spots) {
      const Box box = waiting_.top();
      waiting_.pop();
      for (unsigned corner = 0; corner < 1U << dimension_; ++corner) examine(box.part(corner));
    }
    return spots_;
  }

 private:
  dsl::Interval bounds(const Position& lower, const Position& upper) const {
    dsl::Enclosures enclosures(graph_, {lower.begin(), lower.begin() + dimension_},
                               {upper.begin(), upper.begin() + dimension_});
    enclosures.set_parameters(parameters_);
    enclosures.enclose(enclosures.plan({term_}), t_, t_);
    return enclosures[term_];
  }

  double value(const Position& x) {
    const auto [known, is_new] = values_.try_emplace(x);
    if (is_new) known->second = bounds(x, x).lower;
    if (std::isfinite(known->second)) widen(range_, known->second);
    return known->second;
  }

  static void widen(dsl::Interval& range, double value) {
    range = {std::fmin(range.lower, value), std::fmax(range.upper, value)};
  }

  void examine(Box box) {
    ++examined_;
    dsl::Interval seen{NAN, NAN};
    for (unsigned corner = 0; corner < 1U << dimension_; ++corner) {
      widen(seen, value(box.point(corner)));
    }
    const double centre = value(box.centre());
    const auto matters = [&](double excess) {
      const double size = std::max(std::abs(range_.lower), std::abs(range_.upper));
      return excess > (seen.upper - seen.lower) / 2 + tolerance_ * size;
    };
    if (matters(std::max(centre - seen.upper, seen.lower - centre))) spots_.push_back(box);
    widen(seen, centre);
    const dsl::Interval possible = bounds(box.lower, box.upper);
    box.hidden = std::max(possible.upper - seen.upper, seen.lower - possible.lower);
    if (box.depth < deepest_box && std::ldexp(1, box.depth * dimension_) < plain_boxes) {
      box.hidden = std::numeric_limits<double>::infinity();
    } else if (box.depth >= deepest_box || !matters(box.hidden)) {
      return;
    } else if (std::isinf(box.hidden)) {  // as around a pole: last, or it would take all the boxes
      box.hidden = 0;
    }
    waiting_.push(box);
  }

  dsl::Graph graph_;
  dsl::Node term_;
  const std::vector<double>& parameters_;
  int dimension_;
  double t_, tolerance_;

  int examined_ = 0;
  dsl::Interval range_{NAN, NAN};
  std::map<Position, double> values_;
  std::priority_queue<Box> waiting_;
  std::vector<Box> spots_;
};

/// A straight walk from the nearest root reaches a point even in a domain that is not convex.
int nearest_root(const Coarsest& roots, const Position& x) {
  ByCorner<double> centre{};
  std::fill_n(centre.begin(), roots.dimension() + 1, 1.0 / (roots.dimension() + 1));
  std::pair<double, int> nearest(std::numeric_limits<double>::infinity(), 0);
  for (int root = 0; root < roots.size(); ++root) {
    const Position y = roots.position(root, centre);
    nearest = std::min(nearest, {std::hypot(x[0] - y[0], x[1] - y[1], x[2] - y[2]), root});
  }
  return nearest.second;
}

/// Cells half as wide as the box, at its centre.
void resolve(const Coarsest& roots, const Box& box, Outline& outline) {
  const int d = roots.dimension();
  Position x = box.centre();
  int root = nearest_root(roots, x);
  ByCorner<double> shares{}, ordered{};
  if (!roots.walk(root, x, shares)) return;
  double volume = 1;
  for (int a = 0; a < d; ++a) volume *= (box.upper[a] - box.lower[a]) / 2;
  for (int i = 0; i <= d; ++i) ordered[i] = shares[roots.order(root)[i]];
  outline.reach(root, ordered, d, std::ilogb(roots.volume(root) / volume) + 1);
}

}  // namespace

Outline outline_of_spots(const Model& model, const Coarsest& roots, double t, double tolerance) {
  std::set<dsl::Node> terms;
  for (const Region& region : model.regions) {
    for (const Equation& equation : region.equations) terms.insert(equation.initial.node);
  }
  Box whole;
  std::copy(roots.mesh().lower.begin(), roots.mesh().lower.end(), whole.lower.begin());
  std::copy(roots.mesh().upper.begin(), roots.mesh().upper.end(), whole.upper.begin());
  Outline outline(roots.size());
  for (const dsl::Node term : terms) {
    using dsl::Input;
    if ((model.graph.inputs(term) & dsl::mask(Input::x, Input::field)) != dsl::mask(Input::x)) {
      continue;
    }
    for (const Box& box : Search(model, term, roots.dimension(), t, tolerance).spots(whole)) {
      resolve(roots, box, outline);
    }
  }
  return outline;
}

}  // namespace paraflux
