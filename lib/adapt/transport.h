// Carries the error of the mesh along a run, by the linearised equations in the enriched space.
//
// The error is E + b, with E in the given space and b made of bubbles. The residual of the solution
// gives b, cell by cell. The residual that is left with b added drives E, which takes a linearised
// Runge-Kutta step with the solver's own Jacobian. So E holds what travels: the lag of a front, the
// drift of a decay rate, the pollution from a corner, and what is left of the initial error.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "lib/adapt/bubbles.h"
#include "lib/adapt/given_values.h"
#include "lib/assembly/loads.h"
#include "lib/solve/integrator.h"

namespace paraflux {

/// Nodal vectors at one time.
struct ErrorState {
  double t = 0;
  std::vector<double> u;
  std::vector<double> error;    // on the enriched space; empty for none
  std::vector<double> forcing;  // of E; empty if unknown
  std::vector<double> stored;   // M E, as the last step had it, if M varies; else empty
};

/// L2 norms for each unknown.
struct Estimate {
  std::vector<double> norms;        // of the solution
  std::vector<double> totals;       // of the error
  std::vector<double> locals;       // of its bubbles
  std::vector<double> cell_errors;  // [cell][unknown]: the bubbles' squared norm
  CellTraits traits;
  Moment moment;
};

/// What is known of the steps since the last estimate.
struct Passage {
  std::vector<double> parameters;  // of the last step
  double decay_rate = 0;           // of du/dt
  /// If not, the equations may have changed in any way, and the old error counts only while the
  /// last Jacobian cannot make nonsense of it.
  bool was_watched = true;
};

/// All methods are collective. The arguments must outlive it.
class ErrorTransport {
 public:
  ErrorTransport(const Discrete& problem, const RowMap& rows);

  const Enriched& enriched() const { return enriched_; }

  /// The model's initial data under these parameters.
  ErrorState initial_state(double t, const std::vector<double>& parameters);
  /// Lets the Dirichlet data overrule the solution, as the first step does, at the error's expense.
  void impose_constraints(ErrorState& state) const;
  /// To the end of the integrator's last step.
  Estimate advance(ErrorState& state, Integrator& integrator, const Passage& passage);
  /// Fills the norms alone.
  Estimate measure(const ErrorState& state) const;

  /// The solution plus its error, on the enriched space; and the reverse.
  std::vector<double> corrected(const ErrorState& state) const;
  void set_error(ErrorState& state, const std::vector<double>& corrected) const;

 private:
  using Vector = std::vector<double>;
  /// What only a step needs.
  struct Tools {
    Tools(const Discrete& problem, const RowMap& rows, const Enriched& enriched);

    Loads loads;
    BubbleSolver bubbles;
    GivenValues given, enriched_given;
    Vector stored_at_zero;  // with a constant mass
  };

  struct Drive;

  void set_parameters(const Vector& parameters);
  Vector raised(const Vector& nodal) const;
  Vector lowered(Vector loads) const;
  Vector space_term(double t, const Vector& u, const Vector& change);
  Vector stored(double t, const Vector& u);
  Vector mass_action(double t, const Vector& u, const Vector& change);
  Vector error_of(const ErrorState& state) const;
  Vector own_terms(Integrator& integrator, Roles roles, double t, const Vector& u,
                   const Vector& rate) const;
  Vector storage_defect(Integrator& integrator, double t, const Vector& u);
  Vector storage_rate(Integrator& integrator, const Moment& moment);
  Drive find_drive(const ErrorState& state, Integrator& integrator, const Vector& old_smooth,
                   Vector& bubbles, Estimate& estimate);
  std::optional<Vector> step_error(const ErrorState& state, Integrator& integrator,
                                   const Passage& passage, const Estimate& estimate, Drive drive);
  Vector find_bubbles(const Vector& u, const Vector& past, Vector& residual, Estimate& estimate);
  void recover_in_thin_cells(Estimate& estimate) const;
  void measure(const ErrorState& state, const Vector& bubbles, Estimate& estimate) const;

  Discrete problem_;
  const RowMap& rows_;
  Enriched enriched_;
  std::vector<double> volumes_;  // [cell]; 0 for those of other ranks
  std::unique_ptr<Tools> tools_;
};

}  // namespace paraflux
