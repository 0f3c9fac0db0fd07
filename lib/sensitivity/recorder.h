// Keeps what the adjoint needs of a run, if a field or a table is among its parameters.
#pragma once

#include "lib/sensitivity/adjoint.h"

namespace paraflux {

/// Parameters count in `settings.sensitivities`. All calls are collective.
class Recorder {
 public:
  /// Refuses what the adjoint cannot follow.
  Recorder(const AdjointProblem& problem, double history_bytes);

  /// Solutions are nodal.
  void start(const std::vector<double>& solution);
  void add(const Step& step, const double* stages);
  /// Adds steps that are so long that they stand for the steady equations.
  void settle(double t, const std::vector<double>& solution);
  /// The steps no longer lead from the start to the present, until the next start().
  void interrupt(std::string reason);
  /// The same after a step. Before the first, only the start no longer follows from the data.
  void detach(std::string reason, const std::vector<double>& solution);

  void observe(int report, double weight);
  std::vector<double> gradient(int parameter, int report);
  std::vector<double> gradient_of_observed(int parameter) {
    return sweep(parameter, observations_);
  }

 private:
  Observation at_present(int report, double weight) const;
  std::vector<double> sweep(int parameter, const std::vector<Observation>& observations);

  AdjointProblem problem_;
  std::size_t capacity_ = 0;  // in states; 0 if nothing is recorded
  StepHistory history_{0};
  StartOfRun start_;
  std::vector<Observation> observations_;
  std::string interruption_;
};

}  // namespace paraflux
