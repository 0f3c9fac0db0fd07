// What the stepper needs to know of a semi-discrete problem T(U) + R(U) = 0.
#pragma once

#include <string>

#include "lib/time/norm.h"
#include "lib/time/step.h"

namespace paraflux {

struct Convergence {
  bool converged = false;
  int iterations = 0;
  bool struggled = false;  // a longer step would probably fail
};

/// How hard Newton tries: an adaptive run does better to shorten the step.
enum class Effort { brief, persistent };

/// Nodes stand in three runs: unknowns, copies of other ranks' unknowns, and fixed nodes. Methods
/// that are not const are collective.
class System {
 public:
  virtual ~System() = default;

  virtual const Comm& comm() const = 0;
  virtual int nodes() const = 0;
  virtual int unknowns() const = 0;
  virtual int first_fixed() const = 0;
  /// Whether the equations of the unknowns read the time, and whether the fixed values do.
  virtual bool is_forced() const = 0;
  virtual bool has_moving_constraints() const = 0;

  /// The values of the fixed nodes. They last until the next call.
  virtual const double* fixed_values(double t) = 0;

  /// Improves the guess in `stages`, whose fixed nodes are right. `norm` comes weighed by the
  /// start.
  virtual Convergence solve(const Step& step, Effort effort, ErrorNorm& norm,
                            Array<double>& stages) = 0;
  /// Fills T for the stages just solved.
  virtual void time_term(const Step& step, const double* stages, double* result) = 0;
  /// Takes note of a step that is to be accepted, unless a term is undefined on it.
  virtual bool accept(const Step& step, const double* stages, const double* time_term) = 0;
  /// Whether the step just solved changes a conserved storage by far less than the tolerance.
  virtual bool stores_next_to_nothing(const Step& step) = 0;
  /// Why the last solve() or accept() failed.
  virtual std::string explain_failure(const Step& step) = 0;

  /// R for one state.
  virtual void space_term(double t, const double* u, double* result) = 0;
  /// With the last solve's matrices, the first stage's answer to the same load in every stage:
  /// nearly inv(M / (c_1 tau) + K) load. It works in place.
  virtual void filter(double* load) = 0;
  /// Turns a vector e into M e / (c_1 tau), from which filter() removes the stiff modes.
  virtual void weigh_by_mass(double* vector) = 0;

  struct Pace {
    double rate;            // a mean of |du/dt|
    double diffusion_time;  // for a disturbance to cross the domain
  };
  /// For the start of a step. Either may be zero, infinite or NaN.
  virtual Pace pace(const Step& step) = 0;
};

}  // namespace paraflux
