// Advances a model in time: the discretisation, the stage solver and the stepper, put together.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "lib/fem/space.h"
#include "lib/model/field.h"
#include "lib/model/model.h"
#include "lib/support/statistics.h"
#include "lib/time/tableau.h"

namespace paraflux {

/// Amounts since the start, over all ranks. stored = source + the sum of `inflow`, up to the
/// solver's tolerance.
struct Balance {
  double stored = 0, source = 0;
  std::vector<double> inflow;       // [part], Dirichlet parts too
  std::vector<double> inflow_rate;  // [part], at the end of the last step
};

/// The extremes of the symmetric part of df/dp over one state, over all ranks.
struct Spectrum {
  double smallest = 0, largest = 0, largest_gradient = 0;
  bool violated = false;     // `smallest` is negative beyond round-off
  std::vector<double> x, p;  // where it is smallest, if violated
  double u = 0;
};

/// What a run needs to go on as if unbroken. Entries may be missing, but for "t" and "u".
struct Memento {
  std::map<std::string, std::vector<double>> numbers;  // the same on all ranks
  std::map<std::string, std::vector<double>> nodal;    // nodal vectors
};

/// The arguments must outlive it. All calls that are not const are collective. A failure is an
/// Error on every rank, and leaves the last accepted state.
class Integrator {
 public:
  /// `log` takes lines of detail. `poll` is called between attempts at a step, and may throw, on
  /// all ranks alike, to give up.
  struct Hooks {
    std::function<void(const std::string&)> log;
    std::function<void()> poll;
  };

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
  void step(double limit);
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

  Memento save() const;
  void restore(const Memento& memento);

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace paraflux
