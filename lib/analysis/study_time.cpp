// The time study. All levels advance beside one reference run, so no trajectory is stored.
#include <algorithm>
#include <cmath>
#include <list>
#include <utility>

#include "lib/analysis/study_parts.h"
#include "lib/support/error.h"
#include "lib/time/timeline.h"

namespace paraflux {
namespace {

constexpr double tightest_rtol = 1e-12;
constexpr double most_steps = 1e7;

/// Radau IIA with three stages more than the stage order under study, and half its finest step.
/// Its first steps double from far less, to follow an initial layer.
class Reference {
 public:
  Reference(const Context& context, const TimeSettings& time, const StudyHooks& hooks)
      : time_(time), trial_(context, time, hooks.poll), witness_(context, hooks) {}

  void step() {
    const double size = time_.step.value_or(0), elapsed = trial_.time() - time_.start;
    const double least = std::max(size / 256, 1e6 * time_slack(time_.start));
    const double graded = std::max(2 * elapsed, least);
    witness_.step(trial_,
                  std::min(graded < 0.9 * size ? time_.start + graded : HUGE_VAL, time_.end));
    rates_.resize(run().tableau().stages);
    for (std::size_t i = 0; i < rates_.size(); ++i) rates_[i] = run().stage_rate(i);
  }

  /// Subtracts the collocation polynomial of the last step, and its derivative.
  void subtract(double t, std::vector<double>& value, std::vector<double>& rate) {
    const std::vector<double> u = run().interpolate(t);
    for (std::size_t node = 0; node < u.size(); ++node) value[node] -= u[node];
    const std::vector<double>& c = run().tableau().c;
    const double theta = (t - run().previous_time()) / (run().time() - run().previous_time());
    for (std::size_t i = 0; i < c.size(); ++i) {
      double weight = 1;
      for (std::size_t j = 0; j < c.size(); ++j) {
        if (j != i) weight *= (theta - c[j]) / (c[i] - c[j]);
      }
      for (std::size_t node = 0; node < u.size(); ++node) rate[node] -= weight * rates_[i][node];
    }
  }

  Integrator& run() { return trial_.integrator(); }
  const Witness& witness() const { return witness_; }

 private:
  TimeSettings time_;
  Trial trial_;
  Witness witness_;
  std::vector<std::vector<double>> rates_;  // [stage]
};

/// A run at one step size, whose stages wait until the reference has passed them.
class Level {
 public:
  Level(const Context& context, const TimeSettings& time, double p, const StudyHooks& hooks)
      : time_(time), trial_(context, time, hooks.poll), sum_(p) {}

  void follow(Reference& reference, NormMeter& meter) {
    const double reached = reference.run().time();
    const std::vector<double>& c = trial_.integrator().tableau().c;
    const double lead = std::min(0.0, *std::min_element(c.begin(), c.end())) * size();
    while (failure.empty() && trial_.time() < time_.end && trial_.time() + lead <= reached) step();
    waiting_.remove_if([&](Stage& stage) {
      // The data may switch at a step's end, so a stage that opens a step looks to the right.
      if (stage.t > reached || (stage.t == reached && stage.opens_step)) return false;
      reference.subtract(stage.t, stage.value, stage.rate);
      const SpaceNorms error = meter.measure(stage.value, stage.rate);
      if (error.w1inf > sum_.norms()[w1inf_norm]) worst_time = stage.t;
      sum_.add(error, stage.tau, stage.ends_step);
      return true;
    });
  }

  double size() const { return time_.step.value_or(0); }
  std::int64_t steps() const { return trial_.steps(); }
  Norms errors() const { return failure.empty() ? sum_.norms() : Norms{NAN, NAN, NAN, NAN}; }

  std::string failure;
  double worst_time = 0;  // of the largest error in W^{1,inf}

 private:
  struct Stage {
    double t, tau;
    bool opens_step, ends_step;
    std::vector<double> value, rate;
  };

  /// The theorems hold for short steps only, so a step that cannot be solved ends just its level.
  void step() {
    try {
      trial_.step(time_.end);
    } catch (const Error& error) {
      if (error.status() != Status::solve_failed) throw;
      failure = error.what();
      return;
    }
    const Integrator& run = trial_.integrator();
    const double tau = run.time() - run.previous_time();
    if (tau < 1e-6 * size()) return;  // a sliver beside a stop, whose rates are round-off
    const int s = run.tableau().stages;
    for (int i = 0; i < s; ++i) {
      const double c = run.tableau().c[i];
      const double t = i == s - 1 ? run.time() : run.previous_time() + c * tau;
      if (t < time_.start) continue;
      waiting_.push_back({t, tau, c == 0, i == s - 1, run.stage(i), run.stage_rate(i)});
    }
  }

  TimeSettings time_;
  Trial trial_;
  NormSum sum_;
  std::list<Stage> waiting_;
};

/// The settings of each level. The first step is shortened, if need be, to divide the interval.
std::vector<TimeSettings> plan_levels(const Settings& settings, const Tableau& tableau) {
  TimeSettings time = settings.time;
  const double span = time.end - time.start;
  if (!(span > 0)) refuse("time.end: a convergence study needs an end after time.start");
  double steps = tableau.stage_order >= 3 ? 4 : 8;
  if (time.max_step) steps = std::max(steps, std::ceil(span / *time.max_step * (1 - 1e-9)));
  if (time.step) steps = std::max(1.0, std::ceil(span / *time.step * (1 - 1e-9)));
  const int count = settings.verify.levels > 0 ? settings.verify.levels : 5;
  if (std::ldexp(steps, count - 1) > most_steps) {
    refuse(
        "time.step: the finest of {} levels would take {:.3g} steps, and the limit is {:.0g}. "
        "Raise time.step, or lower verify.levels",
        count, std::ldexp(steps, count - 1), most_steps);
  }
  time.stages = tableau.stages;
  time.rtol = std::min(time.rtol, tightest_rtol);
  time.atol = time.max_step = std::nullopt;
  std::vector<TimeSettings> levels(count, time);
  for (int i = 0; i < count; ++i) levels[i].step = span / std::ldexp(steps, i);
  return levels;
}

TimeSettings plan_reference(TimeSettings finest, const Tableau& tableau) {
  finest.method = TimeSettings::Method::radau;
  finest.a.clear();
  finest.stages =
      std::clamp(std::max(tableau.stage_order + 3, (tableau.order + 3) / 2), 4, max_stages);
  finest.step = finest.step.value_or(0) / (finest.stages < tableau.stage_order + 3 ? 4 : 2);
  return finest;
}

void advance_all(Reference& reference, std::list<Level>& levels, NormMeter& meter,
                 const TimeSettings& time, const StudyHooks& hooks) {
  Integrator& run = reference.run();
  for (int quarters = 0; run.time() < time.end;) {
    reference.step();
    for (Level& level : levels) level.follow(reference, meter);
    const auto solved = [](const Level& level) { return level.failure.empty(); };
    if (std::count_if(levels.begin(), levels.end(), solved) < 2) {
      fail(Status::solve_failed, "{}",
           std::find_if_not(levels.rbegin(), levels.rend(), solved)->failure);
    }
    const int done = static_cast<int>(4 * (run.time() - time.start) / (time.end - time.start));
    if (done > std::exchange(quarters, done)) {
      hooks.log(fmt::format("All levels have reached t = {:.6g}", run.time()));
    }
    hooks.progress(run.time(), run.time() - run.previous_time());
    hooks.poll();
  }
}

void add_causes(Study& study, const Level& finest, double start) {
  if (finest.worst_time <= start + 2 * finest.size()) {
    study.causes.emplace_back(
        "Rough or incompatible initial data: the error is largest in the first steps. A jump or a "
        "kink, or data that do not satisfy the equation on the boundary at the start, leave an "
        "initial layer. So does, more faintly, interpolation on a coarse mesh.");
  } else {
    study.causes.push_back(fmt::format(
        "The solution is not smooth in time near t = {:.4g}, where the error is largest. Look for "
        "a switch, a kink or a table in the data, or a moving front. Put known switching times in "
        "time.stops.",
        finest.worst_time));
  }
}

}  // namespace

void run_time_study(Study& study, const Context& context, const StudyHooks& hooks) {
  TimeSettings time = context.settings.time;
  if (time.method == TimeSettings::Method::radau && !time.stages) time.stages = 3;
  const Tableau tableau = make_tableau(time);
  const std::vector<TimeSettings> plans = plan_levels(context.settings, tableau);
  const TimeSettings accurate = plan_reference(plans.back(), tableau);
  const PredictedOrders orders = predicted_orders(tableau);
  study.predicted = {1.0 * orders.w1inf, 1.0 * orders.max_regularity, 1.0 * orders.l2,
                     1.0 * orders.energy};
  study.method = fmt::format("{} with {} stage{}", tableau.name, tableau.stages,
                             tableau.stages == 1 ? "" : "s");
  study.basis = fmt::format(
      "The errors are those against Radau IIA with {} stages and the step {:.4g}, on the same mesh "
      "of {} nodes. {}",
      accurate.stages.value_or(0), accurate.step.value_or(0), context.space.global_size(),
      describe_theorems(tableau));
  hooks.log(fmt::format("Solving with {} step sizes and a reference, side by side", plans.size()));

  Reference reference(context, accurate, hooks);
  std::list<Level> levels;
  for (const TimeSettings& plan : plans) levels.emplace_back(context, plan, study.p, hooks);
  NormMeter meter(context.space, study.q);
  advance_all(reference, levels, meter, time, hooks);

  const SpaceNorms noise = unit_noise(context.space, meter);
  const double h = mesh_width(context.space), s = tableau.stages;
  const double peak = reference.witness().peak();
  const double amplitude = nodal_round_off * std::max(1.0, s * s / 4) * peak;
  for (const Level& level : levels) {
    NormSum floor(study.p);
    floor.add(scaled(noise, amplitude, amplitude * s * s / level.size()),
              s * (time.end - time.start), true);
    study.levels.push_back({level.size(), h, level.steps(), context.space.global_size(),
                            level.errors(), floor.norms()});
    if (level.failure.empty()) continue;
    study.notes.push_back(fmt::format("The level with the step {:.4g} is left out: {}.",
                                      level.size(), level.failure));
  }
  if (study.levels.back().errors[l2_norm] > peak * noise.l2) {
    study.causes.emplace_back(
        "The error is larger than the solution itself, so even the finest step is far too long. "
        "Lower time.step.");
  }
  reference.witness().add_causes(study);
  add_causes(study, levels.back(), time.start);
}

}  // namespace paraflux
