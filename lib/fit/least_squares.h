// Bounded least squares, by MINPACK's Levenberg-Marquardt method.
#pragma once

#include <functional>
#include <optional>
#include <string>

#include "lib/fit/linear_model.h"

namespace paraflux {

struct FitTrial {
  std::vector<double> values;              // of the parameters
  std::vector<double> residuals;           // weighted
  Columns jacobian;                        // [parameter][residual], or empty
  std::vector<std::string> warnings = {};  // of its run

  double norm() const { return norm_of(residuals); }
};

enum class Derivatives { none, wanted };

struct LeastSquares {
  /// Nothing where the model fails.
  std::function<std::optional<FitTrial>(const std::vector<double>& values, Derivatives)> evaluate;
  std::vector<double> lower, upper;  // may be infinite
  /// The norm of the residuals of the best constant for each series. A fit that leaves much of it
  /// may be a local minimum.
  double spread = 0;
};

struct Minimum {
  FitTrial trial;
  bool converged = false;
};

/// For values at which the model fails: the best trial around them, with derivatives.
std::optional<FitTrial> start_near(const LeastSquares& problem, const std::vector<double>& values);

/// The nearest minimum, from a trial with derivatives.
Minimum descend(const LeastSquares& problem, FitTrial start);

/// The same, but where that explains the data badly, it also starts from values around the start.
Minimum search(const LeastSquares& problem, const FitTrial& start);

}  // namespace paraflux
