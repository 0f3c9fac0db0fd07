// One attempt at a Runge-Kutta step, and arithmetic on its stage vectors.
//
// A stage vector interleaves the stages: stage i of node n stands at [n * stages + i].
#pragma once

#include <array>

#include "lib/support/array.h"
#include "lib/support/limits.h"
#include "lib/time/tableau.h"

namespace paraflux {

using StageNumbers = std::array<double, max_stages>;

struct Step {
  const Tableau* tableau = nullptr;
  double t = 0, tau = 0;
  /// When the data are read. These differ from t and t + c tau only by round-off, so as to stay on
  /// one side of a switch in the data.
  double start_time = 0;
  StageNumbers times{};
  const double* start = nullptr;  // u_n, with the Dirichlet values of `start_time`

  int stages() const { return tableau->stages; }
};

/// A linear map, the same at each node, from `inputs` interleaved values to `outputs`:
/// out_i = keep * base + sum_j weights[j][i] (in_j - base).
struct Combination {
  int inputs = 0, outputs = 0;
  std::array<StageNumbers, max_stages> weights{};
  double keep = 0;

  /// The map to one of the outputs.
  Combination row(int output) const;

  /// `base` has one value a node, or is null for zeros.
  void apply(int nodes, const double* in, const double* base, double* out) const;
};

/// From stage values and u_n to the stage derivatives inv(A) (U - u_n) / tau.
Combination differentiation(const Step& step);

/// Picks one stage.
Combination selection(int stages, int stage);

/// Repeats the base in every stage.
Combination repetition(int stages);

}  // namespace paraflux
