// Small problems, cell by cell, for the part of the error that the mesh cannot hold.
//
// A bubble is a basis function of the next degree, less its interpolant. Each cell solves for its
// bubbles with its share of the residual and with the coefficients at its centre, and the cells
// around a node average their answers.
#pragma once

#include <vector>

#include "lib/adapt/enriched.h"
#include "lib/adapt/sampler.h"

namespace paraflux {

/// What the error is estimated on.
struct Moment {
  double t = 0;
  double step = 0;              // the last one
  double span = 0;              // since the previous estimate
  std::vector<double> u, rate;  // [node][unknown]
};

/// [cell][unknown], for this rank's cells.
struct CellTraits {
  std::vector<double> stiffnesses;      // conductivity / h^2
  std::vector<double> diffusion_rates;  // the same over the capacity; 0 where there is none
  /// The rate at which the source amplifies the unknown, or 0; and how far it has done so already:
  /// the distance from the equilibrium that it grows away from.
  std::vector<double> growth_rates, departures;
  /// On any rank: a capacity is nonlinear or, above degree 1, a conductivity is.
  bool may_kink = false;
  /// The most at which a source amplifies its own unknown. A mixed form may be as fast as a step.
  double growth_rate = 0;
  std::vector<int> thin_cells;  // as the conductivity sees them
};

class BubbleSolver {
 public:
  /// The arguments must outlive it.
  BubbleSolver(const Discrete& problem, const Enriched& enriched);

  /// One step of backward Euler over the span, from the bubbles `past`. Vectors are over the
  /// enriched rows, with current ghosts, and `held` rows get no bubble. Returns the bubbles'
  /// coefficients. Collective.
  std::vector<double> solve(const Moment& moment, const std::vector<double>& residual,
                            const std::vector<double>& past, const std::vector<char>& held,
                            CellTraits& traits);

  /// Stiff terms that the centre of a cell does not see, as a large transfer coefficient, make
  /// bubbles overshoot. Given the change that they made to the residual, this shrinks them there,
  /// unless the whole overshoots little. True if it did. Collective.
  bool restrain(const std::vector<double>& residual, const std::vector<double>& change,
                std::vector<double>& coefficients) const;

 private:
  using Lanes = float __attribute__((vector_size(16)));
  static constexpr int lanes = 4;
  struct Batch;
  struct Operator;

  void tabulate();
  Operator operator_at(const CellSampler::Sample& sample, const Moment& moment, int equation) const;
  void add(Batch& batch, int cell, int equation, const Operator& local) const;
  void note(CellTraits& traits, const Moment& moment, int cell, int k, const Operator& local) const;
  void finish(Batch& batch) const;
  const int* rows_of(int cell, int unknown) const;

  Discrete problem_;
  const Enriched& enriched_;
  std::vector<int> partners_;  // [equation]: the unknown whose gradient leads it
  CellSampler sampler_;
  std::vector<int> nodes_;  // of the enriched element, that have a bubble
  /// [lower triangle of the bubbles][lower triangle of the directions, then the mass]
  std::vector<float> matrices_;
  std::vector<float> masses_;  // [bubble][node of the enriched element]
  std::vector<float> shares_;  // [row]: 1 / the cells that give it a bubble
};

}  // namespace paraflux
