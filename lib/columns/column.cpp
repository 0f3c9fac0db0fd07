#include "lib/columns/column.h"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <utility>

#include "lib/columns/column_model.h"
#include "lib/solve/balances.h"
#include "lib/time/timeline.h"

namespace paraflux::columns {
namespace {

/// A step may be this much longer than proposed, to land on a time.
constexpr double largest_stretch = 1.1;
/// Data that vary in time may repeat from stage to stage of a long step. So there the first step is
/// this part of the way, and the others grow from it. Otherwise it goes all the way.
constexpr double first_forced_step = 1e-4;
/// A step must span so many roundings of the time.
constexpr double fewest_slacks = 100;

constexpr std::size_t cache_line = 64;

/// In equal steps, so that none is a sliver.
double end_of_step(double t, double bound, double proposal, double longest) {
  const double left = bound - t;
  if (left <= std::min(largest_stretch * proposal, longest + time_slack(bound))) return bound;
  const double size = std::min(proposal, longest);
  return t + (left < 8 * size ? left / std::ceil(left / size) : size);
}

}  // namespace

void take_over(const Integrator& integrator, ColumnState& state) {
  const Memento memento = integrator.save();
  state.balance = integrator.balance();
  state.turnover = memento.numbers.at("turnover")[0];
  state.warned = memento.numbers.at("warned")[0];
  state.fields.reset();
}

Memento memento_of(const ColumnModel& model, const ColumnState& state, double t,
                   const std::vector<double>& u) {
  const int stages = model.plan().method.stages;
  const double tau = t - state.previous_t;
  Memento memento;
  memento.numbers = {{"t", {t}},
                     {"origin", {model.time().start}},
                     {"turnover", {state.turnover}},
                     {"warned", {state.warned}},
                     {"last_step",
                      {state.previous_t, tau, static_cast<double>(stages),
                       static_cast<double>(TimeSettings::Method::radau)}}};
  memento.nodal["u"] = u;
  for (int i = 0; i < stages; ++i) {
    const double* first = &state.stages[i * u.size()];
    memento.nodal[i == 0 ? "start" : "stage" + std::to_string(i)].assign(first, first + u.size());
  }
  save_balances({state.balance}, memento);
  return memento;
}

struct ColumnStepper::Planned {
  double end;
  bool is_too_short;
};

ColumnStepper::ColumnStepper(const ColumnModel& model)
    : model_(model), schedule_(model.plan().forced ? model.borrow_schedule() : nullptr) {}

ColumnStepper::~ColumnStepper() {
  try {
    if (schedule_) model_.give_back(std::move(schedule_));
  } catch (const std::exception&) {
    schedule_.reset();  // the next borrower makes a new one
  }
}

int ColumnStepper::lanes() const { return model_.kernels().lanes; }

void ColumnStepper::prepare(const Column& column) const {
  column.state->stages.resize(model_.plan().method.stages * column.u->size());
  model_.terms().evaluate_uniforms(*column.parameters, column.state->uniforms);
}

double* ColumnStepper::scratch(int count) {
  const std::size_t size = model_.kernels().scratch_size(model_.plan(), count);
  const std::size_t room = size + cache_line / sizeof(double);
  if (room > capacity_) {
    memory_.reset(new double[room]);  // make_unique would clear it
    capacity_ = room;
  }
  void* start = memory_.get();
  std::size_t bytes = room * sizeof(double);
  return static_cast<double*>(std::align(cache_line, size * sizeof(double), start, bytes));
}

ColumnStepper::Planned ColumnStepper::plan(const Column& column, double target, Attempt& attempt) {
  const TimeSettings& time = model_.time();
  const Method& method = model_.plan().method;
  const double t = *column.t, longest = time.max_step.value_or(HUGE_VAL);
  const auto stop = std::upper_bound(time.stops.begin(), time.stops.end(), t);
  double bound = stop == time.stops.end() ? target : std::min(*stop, target);
  if (column.choice->proposal() == 0) {
    column.choice->begin((target - t) * (schedule_ ? first_forced_step : 1));
  }
  const double proposal = column.choice->proposal();
  double start_time = t, smooth = HUGE_VAL;
  if (schedule_) {
    schedule_->set_parameters(*column.parameters);
    start_time = depart(*schedule_, t).data_time;
    smooth = last_smooth_time(*schedule_, start_time, std::min(bound, t + 2 * proposal));
    if (smooth < bound - time_slack(smooth)) bound = smooth;
  }
  double end = end_of_step(t, bound, proposal, longest);
  if (schedule_ && end - t > time_slack(t)) end = schedule_->visible_until(t, end);

  ColumnState& state = *column.state;
  attempt.u = column.u->data();
  attempt.stages = state.stages.data();
  attempt.uniforms = state.uniforms.data();
  attempt.fields = state.fields ? state.fields->data() : nullptr;
  attempt.tau = end - t;
  attempt.start_time = start_time;
  for (int i = 0; i < method.stages; ++i) {
    const double stage_time = i + 1 == method.stages ? end : t + method.c[i] * attempt.tau;
    attempt.times[i] = std::min(std::max(stage_time, start_time), smooth);
  }
  attempt.least_size = column.choice->least_size();
  attempt.error_weight = column.choice->error_weight(method.stages);
  return {end, attempt.tau < fewest_slacks * time_slack(t)};
}

ColumnStepper::Result ColumnStepper::conclude(const Column& column, const Planned& planned,
                                              const Attempt& attempt) const {
  const int order = model_.plan().method.stages + 1;
  const bool is_solved = attempt.verdict != Verdict::unsolved;
  Result result{attempt.verdict == Verdict::accepted,
                attempt.tau,
                is_solved ? attempt.error : NAN,
                attempt.iterations,
                {},
                {},
                {}};
  Statistics& statistics = *column.statistics;
  for (std::int64_t* counter : {&statistics.newton_iterations, &statistics.linear_iterations,
                                &statistics.residuals, &statistics.jacobians}) {
    *counter += attempt.iterations;
  }
  StepChoice& choice = *column.choice;
  if (!result.accepted) {
    ++statistics.rejected;
    statistics.newton_failures += is_solved ? 0 : 1;
    is_solved ? choice.reject(attempt.tau, attempt.error, order)
              : choice.fail_to_solve(attempt.tau);
    if (attempt.verdict == Verdict::unfit || choice.struggles() || planned.is_too_short)
      choice.give_up();
    return result;
  }
  ++statistics.steps;
  choice.accept(attempt.tau, attempt.error, order, attempt.size);
  if (choice.proposal() < fewest_slacks * time_slack(planned.end)) choice.give_up();
  ColumnState& state = *column.state;
  state.is_ahead = state.continues = true;
  state.previous_t = std::exchange(*column.t, planned.end);
  state.turnover += attempt.turnover;
  Balance& balance = state.balance;
  balance.stored += attempt.stored;
  balance.source += attempt.entered[source];
  std::fill(balance.inflow_rate.begin(), balance.inflow_rate.end(), 0.0);
  for (const int end : {left_end, right_end}) {
    if (model_.part_at(end) < 0) continue;
    balance.inflow[model_.part_at(end)] += attempt.entered[end];
    balance.inflow_rate[model_.part_at(end)] += attempt.rates[end];
  }
  result.spectrum = {attempt.least_slope, attempt.largest_slope, attempt.largest_gradient};
  result.entered = {attempt.entered[left_end], attempt.entered[right_end]};
  result.rates = {attempt.rates[left_end], attempt.rates[right_end]};
  return result;
}

void ColumnStepper::attempt(const Column* columns, int count, double target, Result* results) {
  using Clock = std::chrono::steady_clock;
  const Clock::time_point start = Clock::now();
  Attempt attempts[most_lanes];
  Planned planned[most_lanes];
  for (int k = 0; k < count; ++k) planned[k] = plan(columns[k], target, attempts[k]);
  model_.kernels().attempt(model_.plan(), attempts, count, scratch(count));
  const double seconds = std::chrono::duration<double>(Clock::now() - start).count() / count;
  for (int k = 0; k < count; ++k) {
    results[k] = conclude(columns[k], planned[k], attempts[k]);
    columns[k].statistics->seconds[static_cast<int>(Phase::stepping)] += seconds;
  }
}

}  // namespace paraflux::columns
