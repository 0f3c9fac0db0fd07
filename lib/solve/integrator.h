// Advances a model in time: the discretisation, the stage solver and the stepper, put together.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "lib/assembly/spectrum.h"
#include "lib/fem/space.h"
#include "lib/model/field.h"
#include "lib/model/model.h"
#include "lib/support/statistics.h"
#include "lib/time/memento.h"
#include "lib/time/tableau.h"

namespace paraflux {

/// Amounts since the start, over all ranks. stored = source + the sum of `inflow`, up to the
/// solver's tolerance.
struct Balance {
  double stored = 0, source = 0;
  std::vector<double> inflow;       // [part], Dirichlet parts too
  std::vector<double> inflow_rate;  // [part], at the end of the last step
};

/// The arguments must outlive it. All calls that are not const are collective. A failure is an
/// Error on every rank, and leaves the last accepted state.
class Integrator {
 public:
  using Hooks = StepperHooks;

  Integrator(const Settings& settings, Model& model, const Space& space,
             const std::vector<Field>& fields, Statistics& statistics, Hooks hooks);
  ~Integrator();

  /// Begins a run from a nodal vector, with the balance at zero. It repeats no set-up.
  void start(double t, const std::vector<double>& u);
  /// Replaces the solution in the middle of a run.
  void overwrite(const std::vector<double>& u);
  /// To be called after a change to the model's parameters or to the fields.
  void data_changed();

  /// Takes one step, which ends at `limit` exactly or before it. `limit` may be infinite.
  void step(double limit, const Outlook& outlook = {});
  /// Takes back the last step, as for landing on an event inside it.
  void undo();
  /// Whether the solution has reached a steady state, within the tolerances. Cheap until it is
  /// near.
  bool steady();

  double time() const;
  const std::vector<double>& solution() const;
  const Balance& balance() const;
  Spectrum spectrum();

  /// These describe the last step.
  double previous_time() const;
  const Tableau& tableau() const;
  std::vector<double> interpolate(double t);  // the dense output
  std::vector<double> stage(int i) const;
  std::vector<double> stage_rate(int i) const;  // inv(A) (U - u_n) / tau

  Memento save() const;  // collective too
  void restore(const Memento& memento);

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace paraflux
