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
  Reference(const Context& context, const TimeSettings& time, const std::vector<double>& start,
            const StudyHooks& hooks)
      : time_(time), trial_(context, time, start, hooks.poll), witness_(context, hooks) {}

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
  Level(const Context& context, const TimeSettings& time, const std::vector<double>& start,
        double p, const StudyHooks& hooks)
      : time_(time),
        trial_(context, time, start, hooks.poll),
        sums_(context.unknowns(), NormSum(p)),
        worst_times_(context.unknowns()) {}

  void follow(Reference& reference, NormMeter& meter) {
    const double reached = reference.run().time();
    const std::vector<double>& c = trial_.integrator().tableau().c;
    const double lead = std::min(0.0, *std::min_element(c.begin(), c.end())) * size();
    while (failure.empty() && trial_.time() < time_.end && trial_.time() + lead <= reached) step();
    waiting_.remove_if([&](Stage& stage) {
      // The data may switch at a step's end, so a stage that opens a step looks to the right.
      if (stage.t > reached || (stage.t == reached && stage.opens_step)) return false;
      reference.subtract(stage.t, stage.value, stage.rate);
      const int width = static_cast<int>(sums_.size());
      for (int k = 0; k < width; ++k) {
        const SpaceNorms error =
            meter.measure(component(stage.value, width, k), component(stage.rate, width, k));
        if (error.w1inf > sums_[k].norms()[w1inf_norm]) worst_times_[k] = stage.t;
        sums_[k].add(error, stage.tau, stage.ends_step);
      }
      return true;
    });
  }

  double size() const { return time_.step.value_or(0); }
  std::int64_t steps() const { return trial_.steps(); }
  Norms errors(const Peaks& peaks) const {
    return failure.empty() ? peaks.worst(sums_) : Norms{NAN, NAN, NAN, NAN};
  }
  /// Of the largest error in W^{1,inf}.
  double worst_time(const Peaks& peaks) const {
    const auto error = [&](std::size_t k) { return sums_[k].norms()[w1inf_norm] / peaks.scale(k); };
    std::size_t worst = 0;
    for (std::size_t k = 1; k < sums_.size(); ++k) worst = error(k) > error(worst) ? k : worst;
    return worst_times_[worst];
  }

  std::string failure;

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
  std::vector<NormSum> sums_;  // [unknown]
  std::vector<double> worst_times_;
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

/// The levels and their reference, from one start to one end.
class Comparison {
 public:
  /// `plans` are those of the levels, and then that of the reference.
  Comparison(const Context& context, const std::vector<TimeSettings>& plans,
             const std::vector<double>& start, const Study& study, const StudyHooks& hooks)
      : context_(context),
        time_(plans.front()),
        hooks_(hooks),
        reference_(context, plans.back(), start, hooks),
        meter_(context.space, study.q) {
    for (std::size_t i = 0; i + 1 < plans.size(); ++i) {
      levels_.emplace_back(context, plans[i], start, study.p, hooks);
    }
    advance_all();
  }

  std::vector<double> errors(Norm norm) const {
    std::vector<double> found;
    for (const Level& level : levels_) found.push_back(level.errors(peaks())[norm]);
    return found;
  }
  const std::vector<double>& last_state() { return reference_.run().solution(); }
  bool is_worst_at_the_start() const {
    return levels_.back().worst_time(peaks()) <= time_.start + 2 * levels_.back().size();
  }

  /// Fills the levels, the notes and the causes.
  void record(Study& study) {
    const SpaceNorms noise = unit_noise(context_.space, meter_);
    const double h = mesh_width(context_.space), s = time_.stages.value_or(1);
    const double amplitude = nodal_round_off * std::max(1.0, s * s / 4) * peaks().largest();
    for (const Level& level : levels_) {
      NormSum floor(study.p);
      floor.add(scaled(noise, amplitude, amplitude * s * s / level.size()),
                s * (time_.end - time_.start), true);
      study.levels.push_back(
          {level.size(), h, level.steps(), context_.dofs(), level.errors(peaks()), floor.norms()});
      if (level.failure.empty()) continue;
      study.notes.push_back(fmt::format("The level with the step {:.4g} is left out: {}.",
                                        level.size(), level.failure));
    }
    raise_floors(study);
    if (errors(l2_norm).back() > peaks().largest() * noise.l2) {
      study.causes.emplace_back(
          "The error is larger than the solution itself, so even the finest step is far too long. "
          "Lower time.step.");
    }
    reference_.witness().add_causes(study);
    study.causes.push_back(place_of_roughness());
  }

 private:
  const Peaks& peaks() const { return reference_.witness().peaks(); }

  void advance_all() {
    Integrator& run = reference_.run();
    for (int quarters = 0; run.time() < time_.end;) {
      reference_.step();
      for (Level& level : levels_) level.follow(reference_, meter_);
      const auto solved = [](const Level& level) { return level.failure.empty(); };
      if (std::count_if(levels_.begin(), levels_.end(), solved) < 2) {
        fail(Status::solve_failed, "{}",
             std::find_if_not(levels_.rbegin(), levels_.rend(), solved)->failure);
      }
      const int done = static_cast<int>(4 * (run.time() - time_.start) / (time_.end - time_.start));
      if (done > std::exchange(quarters, done)) {
        hooks_.log(fmt::format("All levels have reached t = {:.6g}", run.time()));
      }
      hooks_.progress(run.time(), run.time() - run.previous_time());
      hooks_.poll();
    }
  }

  std::string place_of_roughness() const {
    if (is_worst_at_the_start()) {
      return "Rough or incompatible initial data: the error is largest in the first steps. A jump "
             "or a kink, or data that do not satisfy the equation on the boundary at the start, "
             "leave an initial layer. So does, more faintly, interpolation on a coarse mesh.";
    }
    return fmt::format(
        "The solution is not smooth in time near t = {:.4g}, where the error is largest. Look for "
        "a switch, a kink or a table in the data, or a moving front. Put known switching times in "
        "time.stops.",
        levels_.back().worst_time(peaks()));
  }

  Context context_;
  TimeSettings time_;
  const StudyHooks& hooks_;
  Reference reference_;
  std::list<Level> levels_;
  NormMeter meter_;
};

std::vector<TimeSettings> over(std::vector<TimeSettings> plans, double start, double end) {
  for (TimeSettings& plan : plans) {
    plan.start = start;
    plan.end = end;
  }
  return plans;
}

/// A layer that interpolation sets off shrinks with the mesh. One that the data have does not.
/// Returns the reference's state after the coarsest step, if the layer is of the first kind.
std::optional<std::vector<double>> state_past_mesh_layer(const Context& context,
                                                         const std::vector<TimeSettings>& plans,
                                                         const Study& study, StudyHooks hooks) {
  constexpr double shrinks = 0.4;  // at degree 1, it falls to a quarter
  hooks.log("Looking for the cause of the initial layer on a finer mesh");
  hooks.log = [](const std::string&) {};
  const double start = plans[0].start;
  const std::vector<TimeSettings> first_step =
      over(plans, start, start + plans[0].step.value_or(0));
  try {
    const std::unique_ptr<MeshedProblem> problem = refined(context, 1);
    const Context fine = problem->context();
    const std::vector<double> on_finer_mesh =
        Comparison(fine, first_step, initial_values(start, fine), study, hooks).errors(l2_norm);
    Comparison own(context, first_step, initial_values(start, context), study, hooks);
    // The layer shows only at the levels whose steps are too long for it, and too short to hide it.
    const std::vector<double> errors = own.errors(l2_norm);
    for (std::size_t level = 0; level < errors.size(); ++level) {
      if (on_finer_mesh[level] < shrinks * errors[level]) return own.last_state();
    }
  } catch (const Error& error) {  // a host's nodal field fits no other mesh
    if (error.status() != Status::bad_input && error.status() != Status::solve_failed) throw;
  }
  return std::nullopt;
}

/// Returns whether an order was missed for an initial layer.
bool compare(Study& study, const Context& context, const std::vector<TimeSettings>& plans,
             const std::vector<double>& start, const StudyHooks& hooks) {
  Comparison comparison(context, plans, start, study, hooks);
  comparison.record(study);
  return comparison.is_worst_at_the_start() &&
         std::any_of(all_norms.begin(), all_norms.end(),
                     [&](Norm norm) { return study.missed(norm); });
}

void compare_from_smooth_start(Study& study, const Context& context,
                               const std::vector<TimeSettings>& plans, const StudyHooks& hooks) {
  const double start = plans[0].start, end = plans[0].end;
  TimeSettings method = plans.back();
  method.step = plans[plans.size() - 2].step;
  if (const auto state = spin_up(context, method, hooks)) {
    compare(study, context, plans, *state, hooks);
    study.notes.emplace_back("All runs start from a spin-up of the exact solution.");
    return;
  }
  const Study blank = study;
  const double later = start + plans[0].step.value_or(0);
  if (!compare(study, context, plans, initial_values(start, context), hooks)) return;
  if (later > start + 0.75 * (end - start)) return;  // there is only one step
  if (const auto state = state_past_mesh_layer(context, plans, study, hooks)) {
    study = blank;
    compare(study, context, over(plans, later, end), *state, hooks);
    study.notes.push_back(
        fmt::format("Interpolating the initial data sets off a layer, which shrinks with the mesh. "
                    "So all runs start after it, from the reference at t = {:.4g}.",
                    later));
  }
}

bool has_moving_dirichlet_data(const Model& model) {
  for (const BoundaryPart& part : model.parts) {
    for (const Condition& condition : part.conditions) {
      for (const Term& term : condition.data) {
        if (condition.sets_value() && model.graph.depends_on(term.node, {dsl::Input::t}))
          return true;
      }
    }
  }
  return false;
}

/// With stage order q, the stages meet moving Dirichlet data exactly and the rest with a defect of
/// tau^(q + 1). That leaves a layer of the width sqrt(tau), whose gradient has the order q + 3/4.
void allow_for_moving_data(Study& study, const Model& model, const Tableau& tableau) {
  const double reduction = study.predicted[energy_norm] - (tableau.stage_order + 0.75);
  if (reduction <= 0 || !study.missed(energy_norm) || !has_moving_dirichlet_data(model)) return;
  study.reductions[energy_norm] = reduction;
  study.notes.push_back(fmt::format(
      "The theorems have Dirichlet data of zero. Data that move leave a boundary layer in the "
      "stages, so the order to expect in the energy norm is {:g}.",
      study.predicted[energy_norm] - reduction));
}

}  // namespace

void run_time_study(Study& study, const Context& context, const StudyHooks& hooks) {
  TimeSettings time = context.settings.time;
  if (time.method == TimeSettings::Method::radau && !time.stages) time.stages = 3;
  const Tableau tableau = make_tableau(time);
  std::vector<TimeSettings> plans = plan_levels(context.settings, tableau);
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
  plans.push_back(accurate);
  compare_from_smooth_start(study, context, plans, hooks);
  allow_for_moving_data(study, context.model, tableau);
}

}  // namespace paraflux
