// Quadrature rules on the reference simplex.
#pragma once

#include <vector>

namespace paraflux {

struct Rule {
  int dimension = 0;
  std::vector<double> points;  // [point][dimension]
  std::vector<double> weights;
  int size() const { return static_cast<int>(weights.size()); }
};

/// Exact to `degree`, with positive weights that sum to 1/d!, interior points, and few of them.
Rule simplex_rule(int dimension, int degree);

/// A rule on the facet opposite vertex `side`, in the cell's coordinates. Its weights sum to
/// 1/(d-1)!, so that weight * |det J| * |grad lambda_side| is the physical weight.
Rule facet_rule(int dimension, int degree, int side);

}  // namespace paraflux
