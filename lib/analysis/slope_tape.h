// The derivatives of expressions along a direction of the time, the solution and the parameters.
#pragma once

#include <vector>

#include "dsl/tape.h"

namespace paraflux {

struct Direction {
  double t = 0;
  std::vector<double> u;           // nodal
  std::vector<double> parameters;  // all of the model's
};

class SlopeTape {
 public:
  SlopeTape(const dsl::Graph& graph, const std::vector<dsl::Node>& outputs);

  void set_parameters(const std::vector<double>& parameters) { tape_.set_parameters(parameters); }
  /// Fills slopes[output][point]. The time and the parameters change as in `direction`, and the
  /// values, gradients and fields as in `changes`, where a list that is null stands for zeros. What
  /// does not change adds nothing, even if the slope by it is not finite.
  void evaluate(int count, const dsl::Points& points, const Direction& direction,
                const dsl::Points& changes, double* const* slopes);

 private:
  std::size_t outputs_;
  std::vector<dsl::Variable> by_;
  dsl::Tape tape_;
  std::vector<double> partials_;  // [output][variable][point]
};

}  // namespace paraflux
