// The compact stepper: advances small problems in one dimension, alone or together in vector lanes.
#pragma once

#include <array>
#include <memory>
#include <vector>

#include "dsl/schedule.h"
#include "lib/analysis/ellipticity.h"
#include "lib/columns/step_choice.h"
#include "lib/solve/integrator.h"

namespace paraflux::columns {

class ColumnModel;
struct Attempt;

/// What the compact stepper keeps of one solver, beside the time and the solution.
struct ColumnState {
  bool is_ahead = false;       // of the general integrator's state, which is then out of date
  bool continues = false;      // the inputs are still those of the last step
  double previous_t = 0;       // the start of that step
  std::vector<double> stages;  // [stage][node]: its start, and its stages but the last
  Balance balance;
  double turnover = 0, warned = 0;                    // as the general integrator counts them
  std::vector<double> uniforms;                       // of the parameters
  std::shared_ptr<const std::vector<double>> fields;  // null until they are sampled
};

/// A solver's state, lent for one advance.
struct Column {
  double* t;
  std::vector<double>* u;
  ColumnState* state;
  StepChoice* choice;
  Statistics* statistics;
  const std::vector<double>* parameters;
};

/// Takes what must last from the general integrator, before the first step.
void take_over(const Integrator& integrator, ColumnState& state);
/// For Integrator::restore(), of a state that is ahead.
Memento memento_of(const ColumnModel& model, const ColumnState& state, double t,
                   const std::vector<double>& u);

/// It serves one thread. The model must outlive it.
class ColumnStepper {
 public:
  struct Result {
    bool accepted;
    double tau, error;  // NaN unless the stage equations were solved
    int iterations;
    // If accepted:
    SpectrumRange spectrum;
    std::array<double, 2> entered, rates;  // [end]
  };

  explicit ColumnStepper(const ColumnModel& model);
  ~ColumnStepper();
  ColumnStepper(const ColumnStepper&) = delete;
  ColumnStepper& operator=(const ColumnStepper&) = delete;

  int lanes() const;
  /// Before the first attempt of an advance.
  void prepare(const Column& column) const;
  /// Attempts one step towards `target` for up to lanes() columns. Where that ends in a hand-over
  /// to the general stepper, the column's choice is resting afterwards.
  void attempt(const Column* columns, int count, double target, Result* results);

 private:
  struct Planned;
  Planned plan(const Column& column, double target, Attempt& attempt);
  Result conclude(const Column& column, const Planned& planned, const Attempt& attempt) const;
  double* scratch(int count);

  const ColumnModel& model_;
  std::unique_ptr<dsl::Schedule> schedule_;
  std::unique_ptr<double[]> memory_;
  std::size_t capacity_ = 0;
};

}  // namespace paraflux::columns
