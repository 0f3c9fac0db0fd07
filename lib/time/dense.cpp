#include "lib/time/dense.h"

#include <algorithm>
#include <cmath>

namespace paraflux {

DenseBasis::DenseBasis(const Tableau& tableau)
    : tableau_(tableau), parabola_(tableau.stage_order < 2 && tableau.stages > 1) {
  nodes_ = {{1, tableau.stages - 1}, {0, -1}};
  for (int i = 0; i < tableau.stages && !parabola_; ++i) {
    const auto is_near = [&](const Node& node) {
      return std::abs(node.theta - tableau.c[i]) < 1e-3;
    };
    if (std::none_of(nodes_.begin(), nodes_.end(), is_near)) nodes_.push_back({tableau.c[i], i});
  }
  std::sort(nodes_.begin() + 1, nodes_.end(),
            [](const Node& a, const Node& b) { return a.theta > b.theta; });
}

Combination DenseBasis::at(const double* theta, int count, int degree) const {
  const int s = tableau_.stages, used = std::min<int>(degree + 1, nodes_.size());
  Combination map{s, count, {}, 1};
  for (int i = 0; i < count; ++i) {
    for (int j = 0; j < used; ++j) {
      double weight = 1;
      for (int k = 0; k < used; ++k) {
        if (k != j) weight *= (theta[i] - nodes_[k].theta) / (nodes_[j].theta - nodes_[k].theta);
      }
      if (nodes_[j].stage >= 0) map.weights[nodes_[j].stage][i] = weight;
    }
    for (int j = 0; j < s && degree >= used; ++j) {
      const double excess_slope = tableau_.inverse[(s - 1) * s + j] - (j == s - 1 ? 1 : 0);
      map.weights[j][i] += theta[i] * (theta[i] - 1) * excess_slope;
    }
  }
  return map;
}

int DenseBasis::best_degree(double theta, const double* start, const double* stages, int unknowns,
                            const ErrorNorm& norm, const Comm& comm) const {
  const int s = tableau_.stages, most = degree();
  Combination terms{s, most};  // what each degree adds to the one below
  Combination below = at(&theta, 1, 0);
  for (int m = 0; m < most; ++m) {
    const Combination above = at(&theta, 1, m + 1);
    for (int j = 0; j < s; ++j) terms.weights[j][m] = above.weights[j][0] - below.weights[j][0];
    below = above;
  }

  constexpr int run = 8;  // a sample of short runs of nodes is enough
  StageNumbers sizes{};
  std::array<double, run * max_stages> values{};
  const int stride = std::max(4 * run, unknowns / 256) + 1;
  for (std::ptrdiff_t first = 0; first < unknowns; first += unknowns < 256 ? run : stride) {
    const int count = std::min<int>(run, unknowns - first);
    terms.apply(count, stages + first * s, start + first, values.data());
    for (int i = 0; i < count; ++i) {
      for (int m = 0; m < most; ++m) {
        const double term = values[i * most + m] * norm.weights()[first + i];
        sizes[m] += term * term;
      }
    }
  }
  comm.sum(sizes.data(), most);

  if (most == 1) return theta < 4 ? 1 : 0;
  // Stopping at a degree leaves about the next term. That after the last is guessed from the trend.
  const int best =
      static_cast<int>(std::min_element(sizes.begin(), sizes.begin() + most) - sizes.begin());
  const bool still_falling = best == most - 1 && sizes[best] < 0.5 * sizes[best - 1];
  return still_falling ? most : best;
}

}  // namespace paraflux
