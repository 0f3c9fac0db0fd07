// A stepper's state as named entries. The names are part of the checkpoint format.
#pragma once

#include "lib/time/stepper.h"

namespace paraflux {

Memento to_memento(const StepperState& state, TimeSettings::Method method);

/// Reads a memento, and passes over entries that are missing, misshapen or not finite.
class SavedState {
 public:
  /// Refuses one without a time and a solution. Collective.
  SavedState(const Memento& memento, const RowRuns& runs);

  double time() const { return numbers("t", 1)->front(); }
  const std::vector<double>& solution() const { return *vector("u"); }
  /// All but the vectors. `exponent` is that of the error, for a memento that does not say.
  void read_control(int exponent, StepperState& state) const;
  /// Of the last step, or 0 unless it was taken with a method of this family.
  int stages(TimeSettings::Method method) const;
  /// False if it is incomplete. Collective.
  bool read_last_step(const Tableau& tableau, Trajectory& path) const;

 private:
  const std::vector<double>* numbers(const std::string& name, std::size_t size) const;
  const std::vector<double>* vector(const std::string& name) const;

  const Memento& memento_;
  const RowRuns& runs_;
};

}  // namespace paraflux
