// What the stepper needs to know of a semi-discrete problem T(U) + R(U) = 0.
#pragma once

#include <string>

#include "lib/time/convergence.h"
#include "lib/time/norm.h"
#include "lib/time/step.h"

namespace paraflux {

/// M is the derivative of the storage, and K that of R. Methods that are not const are collective.
class System {
 public:
  virtual ~System() = default;

  virtual const RowRuns& runs() const = 0;
  /// Whether the equations of the free rows read the time, and whether the fixed values do.
  virtual bool is_forced() const = 0;
  virtual bool has_moving_constraints() const = 0;
  virtual bool is_linear() const = 0;
  /// Whether a new step size costs as much as several steps, as when it needs a factorisation.
  virtual bool favours_equal_steps() const = 0;

  /// The values of the fixed rows. They last until the next call.
  virtual const double* fixed_values(double t) = 0;

  /// Improves the guess in `stages`, whose fixed rows are right. `norm` comes weighed by the start.
  virtual Convergence solve(const Step& step, const Demand& demand, ErrorNorm& norm,
                            Array<double>& stages) = 0;
  /// Fills T for the stages just solved.
  virtual void time_term(const Step& step, const double* stages, double* result) = 0;
  /// Takes note of a step that is to be accepted, unless a term is undefined on it.
  virtual bool accept(const Step& step, const double* stages, const double* time_term) = 0;
  /// Whether the step just solved changes a conserved storage by far less than the tolerance.
  virtual bool stores_next_to_nothing(const Step& step) = 0;
  /// Why the last solve() or accept() failed.
  virtual std::string explain_failure(const Step& step) = 0;
  /// Sentences to append to the report of a failure, each opening with ". ". It may be empty.
  virtual std::string advice() const = 0;

  /// R for one state.
  virtual void space_term(double t, const double* u, double* result) = 0;
  /// With the last solve's matrices, the first stage's answer to the same load in every stage:
  /// nearly inv(M / (c_1 tau) + K) load. It works in place.
  virtual void filter(double* load) = 0;
  /// Turns a vector e into M e / (c_1 tau), from which filter() removes the stiff modes.
  virtual void weigh_by_mass(double* vector) = 0;

  struct Decay {
    double rate = 0;           // e . K e / e . M e, of the unknown that decays most slowly
    double uniform_share = 0;  // of the norm of e, which diffusion alone never damps
  };
  /// For a disturbance e of the owned rows. The other rows are overwritten.
  virtual Decay decay(double* e, const ErrorNorm& norm) = 0;

  /// At a peak of the capacity, as while a node melts, a small error e in u is a large one in the
  /// storage. This gives the norm of the error in u that it leaves when the peak is passed, once it
  /// has spread for a time. e is that of the owned rows at the first stage.
  virtual double latent_error(const Step& step, const double* stages, const double* e,
                              double spreading_time, const ErrorNorm& norm) = 0;
  /// A lower bound on the rate at which any disturbance of the start decays, from a long backward
  /// Euler step. It is 0 if there is none, or if it says nothing of later times.
  virtual double slowest_decay(const Step& step, const ErrorNorm& norm) = 0;

  /// Each is positive, and infinite if it is unknown.
  struct TimeScales {
    double change;                  // for the solution to change by its own size
    double fastest_diffusion_time;  // for a disturbance to cross the domain, among the unknowns
    double slowest_diffusion_time;
  };
  /// At the start of a step.
  virtual TimeScales time_scales(const Step& step, const ErrorNorm& norm) = 0;

  /// How the state that a run settles in depends on the way there.
  enum class SteadyStates {
    one,       // not at all
    isolated,  // it may be one of several
    unknown,   // it may keep every error
  };
  virtual SteadyStates steady_states() const = 0;
  /// Whether the steady equations fix the level of every unknown, and not only its differences.
  virtual bool is_anchored() const = 0;
  /// Why there can be no steady state, or empty if there may be one.
  virtual std::string obstacle_to_steady_state() const = 0;
  /// Whether, at the end of the last accepted step, as much left the domain as entered it.
  virtual bool flows_cancel() = 0;
};

}  // namespace paraflux
