// The polynomial that a step leaves behind: its dense output, and the next step's first guess.
#pragma once

#include <vector>

#include "lib/time/norm.h"
#include "lib/time/step.h"

namespace paraflux {

/// Through u_n and the stages, which for Radau IIA is the collocation polynomial. Stages of order
/// one are too rough for that, so there it is the parabola with the last stage's slope.
class DenseBasis {
 public:
  explicit DenseBasis(const Tableau& tableau);

  int degree() const { return parabola_ ? 2 : static_cast<int>(nodes_.size()) - 1; }

  /// The values at fractions `theta` of the step. A lower degree uses only the latest stages.
  Combination at(const double* theta, int count, int degree) const;
  Combination at(double theta) const { return at(&theta, 1, degree()); }

  /// Extrapolation is an asymptotic series in the degree: this is where its terms stop falling.
  /// Collective.
  int best_degree(double theta, const double* start, const double* stages, int unknowns,
                  const ErrorNorm& norm, const Comm& comm) const;

 private:
  struct Node {
    double theta;
    int stage;  // -1 for u_n
  };
  const Tableau& tableau_;
  bool parabola_;
  std::vector<Node> nodes_;  // latest first
};

}  // namespace paraflux
