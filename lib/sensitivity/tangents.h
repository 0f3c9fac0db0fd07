// The derivatives of a solution by some parameters, carried along the accepted steps.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "lib/analysis/meshed_problem.h"
#include "lib/analysis/slope_tape.h"
#include "lib/solve/integrator.h"

namespace paraflux {

/// It serves one mesh, for the parameters in `settings.sensitivities`. The arguments must outlive
/// it. All calls are collective.
class Tangents {
 public:
  using Slope = std::function<double(const Direction&)>;

  /// Refuses a name that is no parameter, or that has no derivative. For a field or a table, the
  /// states that a rank keeps take at most about `history_bytes`.
  Tangents(MeshedProblem& problem, const ReplacedFields& replaced, Integrator& integrator,
           Statistics& statistics, double history_bytes = 512e6);
  ~Tangents();

  /// After Integrator::start(). `initial` computes the nodal start anew, from the model's
  /// parameters.
  void start(const std::function<std::vector<double>()>& initial);
  /// What the next step must keep to: see steering.h.
  double tolerance_share() const;
  double limit_step(double limit) const;
  /// After each step, before anything else changes the integrator or the parameters. False if the
  /// step is too coarse for the derivatives, and has been taken back.
  bool advance();
  /// The run has ended in a steady state. False if that has no derivative.
  bool settle();

  /// The last step was ended where a margin passes zero, by an event or by
  /// the condition to stop. One that is far from zero is ignored. Until the next step, derivatives
  /// include the motion of that time.
  void ended_by(double margin, const Slope& slope);
  /// Before an event sets parameters. `slopes` gives the derivatives of all of them after it.
  void before_event(const std::function<std::vector<double>(const Direction&)>& slopes);
  /// The host has set a parameter, or the solution, to values that depend on nothing. A parameter
  /// of the list is still varied, about its new value.
  void parameter_set(int index);
  void solution_set();
  /// The host has replaced a field.
  void data_replaced();

  /// The derivatives of the state, at the integrator's time.
  Direction direction(int parameter) const;

  /// Whether a name of the list is that of a field or a table. It then has these in place of a
  /// direction: by each of its values, from one sweep back through the steps. Where the solution
  /// decides the mesh or an event, each value of a table has a tangent instead, and `slope` gives
  /// the report's derivative along one.
  bool is_array(int parameter) const;
  /// Of one of `settings.reports`, at the integrator's time.
  std::vector<double> gradient(int parameter, int report, const Slope& slope = {});
  /// Adds a report at the integrator's time to a weighted sum, such as a linearised misfit.
  void observe(int report, double weight, const Slope& slope = {});
  std::vector<double> gradient_of_observed(int parameter);

  /// Reasons to doubt the derivatives, so far.
  const std::vector<std::string>& warnings() const;

  /// Adds the entries whose names begin with "sensitivity". Another mesh interpolates the nodal
  /// ones.
  void save(Memento& memento) const;
  /// Refuses a memento without them, and then changes nothing.
  void restore(const Memento& memento);

 private:
  class Implementation;
  std::unique_ptr<Implementation> self_;
};

}  // namespace paraflux
