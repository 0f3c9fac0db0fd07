// Unknowns that have only inflow data, whose supplies must cancel for a solution to exist.
#pragma once

#include <string>
#include <vector>

#include "lib/assembly/discretisation.h"
#include "lib/time/memento.h"
#include "lib/time/row_runs.h"

namespace paraflux {

/// An unknown floats if no boundary value, bound or supply that reads it ties down its level. Its
/// supplies then have to cancel if it has no storage, or is to become steady. Data that cancel
/// exactly do so on a mesh only up to its error, and then gains and losses are scaled to meet.
/// Methods that are not const are collective.
class Compatibility {
 public:
  /// The arguments must outlive it.
  Compatibility(const Settings& settings, const Model& model, const RowMap& rows,
                const RowRuns& runs, Discretisation& discretisation, const StepperHooks& hooks);

  bool floats(int unknown) const { return floats_[unknown] != 0; }
  /// One owned row of each floating unknown without storage, on the rank that has the first.
  std::vector<int> pins() const;
  /// To be called after a change of the data.
  void forget() { measured_ = false; }

  /// Prepares for the equations of a step.
  void begin(const Step& step);
  /// Removes the excess supply from R or F, with `width` values a row.
  void correct(double* f, int width);
  /// Keeps a correction from shifting a level that the equations leave open.
  void hold_level(double* dx, int width) const;
  /// Fails if an unknown without storage has no solution at this state. Warns once of a mismatch.
  void check(double t, const double* u);
  /// The supply that correct() takes away.
  double removed(int unknown) const;
  /// Why there is no steady state, or empty.
  const std::string& obstacle() const { return obstacle_; }

  bool has_warned = false;

 private:
  struct Part {
    int unknown;
    bool stores, level_is_free;
    double excess = 0, gross = 0;  // the sum of the supplies, and of their magnitudes
    double largest_gross = 0;
    bool removes = false;
  };
  void measure(double t, const double* u);
  std::string describe(const Part& part) const;

  const Model& model_;
  const RowRuns& runs_;
  Discretisation& discretisation_;
  const StepperHooks& hooks_;
  double rtol_, mesh_error_ = 0;
  bool measured_ = false;
  std::vector<char> floats_;
  std::vector<Part> parts_;
  Array<double> shares_;  // [row]: of its unknown's excess
  std::string obstacle_;
};

}  // namespace paraflux
