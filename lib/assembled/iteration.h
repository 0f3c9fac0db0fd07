// One linear solve with one preconditioner: iterative refinement while that is fast, and then
// Belos.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "lib/assembled/preconditioner.h"

namespace paraflux {

struct LinearResult {
  bool converged = false;
  int iterations = 0;
  double error = 0;  // the equilibrated residual, relative to b's; NaN if x is meaningless
};

/// Keeps the vectors and Belos between solves. All calls are collective.
class LinearIteration {
 public:
  struct Goal {
    double tolerance = 0;
    int most_iterations = 0;
    bool gives_up_early = false;  // as soon as it foresees that it would need more
  };

  /// With a list of the user's, Belos does all the work. The matrix must outlive it.
  LinearIteration(const StageOperator& matrix, std::string belos_xml);
  ~LinearIteration();

  void matrix_changed() { magnitudes_side_.reset(); }

  /// From the owned rows of b to the owned rows and ghosts of x.
  LinearResult solve(Preconditioner& preconditioner, const double* b, const Goal& goal, Side side,
                     double* x);

 private:
  void precondition(const double* r, double* d);
  void choose_scales();
  void rescale(const double* from, double power, double* to) const;
  double scaled_norm() const;
  double round_off(const double* x) const;
  void update_residual(const double* b, double* x);
  int correct_by_belos(double tolerance, int most_iterations);

  const StageOperator& matrix_;
  std::string belos_xml_;
  std::unique_ptr<KrylovMethod> belos_;
  int belos_stages_ = 0;
  std::optional<Side> magnitudes_side_;
  std::vector<double> magnitudes_;

  // Of the solve in hand.
  Preconditioner* preconditioner_ = nullptr;
  Side side_ = Side::plain;
  std::vector<double> sizes_, scales_;  // [unknown], [owned row]
  Array<double> residual_, correction_, product_, work_;
};

}  // namespace paraflux
