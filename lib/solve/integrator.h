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

class Discretisation;
class StageSystem;
struct Step;

/// Amounts since the start, over all ranks. stored = source + bounds + the sum of `inflow`, up
/// to the solver's tolerance.
struct Balance {
  double stored = 0, source = 0, bounds = 0;
  std::vector<double> inflow;       // [part], Dirichlet parts too
  std::vector<double> inflow_rate;  // [part], at the end of the last step
};

/// The arguments must outlive it. All calls that are not const are collective. A failure is an
/// Error on every rank, and leaves the last accepted state.
class Integrator {
 public:
  using Hooks = StepperHooks;

  /// All that the future of a run depends on, but for the parameters and the fields.
  class State {
   public:
    State();
    State(const State& other);
    State& operator=(const State& other);
    ~State();

   private:
    friend Integrator;
    struct Values;
    std::unique_ptr<Values> values_;
  };

  Integrator(const Settings& settings, Model& model, const Space& space,
             const std::vector<Field>& fields, Statistics& statistics, Hooks hooks);
  ~Integrator();

  void set_hooks(Hooks hooks);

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
  const Balance& balance(int unknown = 0) const;
  Spectrum spectrum();

  /// These describe the last step.
  double previous_time() const;
  const Tableau& tableau() const;
  std::vector<double> interpolate(double t);  // the dense output
  std::vector<double> stage(int i) const;
  std::vector<double> stage_rate(int i) const;  // inv(A) (U - u_n) / tau

  /// For what is linearised about the last step. Stage vectors are [row][stage].
  const RowMap& rows() const;
  Discretisation& discretisation();
  StageSystem& system();
  /// Gives the discretisation the model's parameters, and changes nothing else.
  void refresh_discretisation();
  const Step& last_step() const;
  const double* last_stages() const;
  /// Takes Newton's matrix anew, at the solution of the last step, after a residual of that.
  void renew_jacobian();
  /// Solves J dx = -f with the matrix that Newton used last, at the ghosts too. It returns the
  /// relative error, or NaN on failure.
  double correct(const double* f, double relative, double* dx);
  /// Solves J x = load in place, as though the step had been `span` long. False on failure.
  bool solve_linearised(double span, double tolerance, std::vector<double>& load);
  /// After that: M e at the owned rows, with the M of its last stage.
  std::vector<double> linearised_storage(const std::vector<double>& e) const;

  /// Between integrators of one problem. Neither allocates where the sizes stay the same.
  void save(State& state) const;
  void restore(const State& state);
  /// After this and restore(), no bit of the future depends on what the integrator did before.
  void forget_solvers();
  /// The same by names, for checkpoints and for other meshes.
  Memento save() const;  // collective too
  void restore(const Memento& memento);

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace paraflux
