#include "lib/simulation/column_steps.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "lib/columns/column_model.h"
#include "lib/parallel/launch.h"
#include "lib/simulation/accuracy.h"

namespace paraflux {
namespace {

using columns::ColumnStepper;

/// With fewer, a register's work costs more than theirs one by one.
constexpr int fewest_in_lanes = 3;

void log_attempt(RunState& state, const ColumnStepper::Result& result) {
  const char* const verdict = result.accepted            ? "accepted"
                              : std::isnan(result.error) ? "not solved"
                                                         : "rejected";
  state.log().write(
      Log::Level::debug,
      fmt::format("t = {:.6g}: a column step of {:.3g} is {}; error {:.3g}, {} iterations{}",
                  result.accepted ? state.time() - result.tau : state.time(), result.tau, verdict,
                  result.error, result.iterations,
                  state.progress().column.is_resting() ? "; the general stepper takes over" : ""));
}

void record_step(const columns::ColumnModel& model, const ColumnRun& run,
                 const ColumnStepper::Result& result, double target) {
  RunState& state = *run.state;
  Progress& progress = state.progress();
  progress.step_size = result.tau;
  progress.stages = model.plan().method.stages;
  progress.summed_dofs += model.plan().nodes;
  ++progress.steps_kept;
  progress.early_end = Outcome::unfinished;
  progress.ellipticity_checked = false;
  SpectrumRange& range = progress.spectrum;
  range = {std::min(range.smallest, result.spectrum.smallest),
           std::max(range.largest, result.spectrum.largest),
           std::max(range.largest_gradient, result.spectrum.largest_gradient)};
  if (state.time() == target && !progress.column.is_resting()) progress.column.end_advance();
  run.coupling->after_column_step(model, result);
  Accuracy(state).pass_unwatched();
  state.count_seconds();
}

}  // namespace

const columns::ColumnModel* column_model_for(RunState& state, double target) {
  const bool may_step = state.time() < target && std::isfinite(target) &&
                        !state.progress().column.is_resting() && !Accuracy(state).is_watched();
  return may_step ? state.pool().column_model() : nullptr;
}

void advance_columns(const columns::ColumnModel& model, const ColumnRun* runs, int count,
                     double target, const std::function<bool(int run, bool accepted)>& goes_on) {
  require_mpi_not_finalised();
  ColumnStepper stepper(model);
  std::array<columns::Column, columns::most_lanes> lent;
  std::array<ColumnStepper::Result, columns::most_lanes> results;
  std::array<int, columns::most_lanes> in_lane;
  for (int next = 0, busy = 0; next < count || busy > 0;) {
    for (; next < count && busy < stepper.lanes(); ++next, ++busy) {
      in_lane[busy] = next;
      stepper.prepare(lent[busy] = runs[next].state->lend_column(model));
    }
    const int together = busy < std::min(fewest_in_lanes, stepper.lanes()) ? 1 : busy;
    stepper.attempt(lent.data(), together, target, results.data());
    for (int k = together - 1; k >= 0; --k) {
      const ColumnRun& run = runs[in_lane[k]];
      if (results[k].accepted) record_step(model, run, results[k], target);
      if (run.state->log().reads(Log::Level::debug)) log_attempt(*run.state, results[k]);
      if (goes_on(in_lane[k], results[k].accepted) &&
          column_model_for(*run.state, target) != nullptr) {
        run.state->unload();  // a callback may have read the state
        continue;
      }
      in_lane[k] = in_lane[--busy];
      lent[k] = lent[busy];
    }
  }
}

}  // namespace paraflux
