#include "lib/solve/stage_system.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "lib/solve/terms.h"
#include "lib/support/error.h"
#include "lib/support/reductions.h"
#include "lib/time/shared_tableaus.h"

namespace paraflux {
namespace {

constexpr double epsilon = std::numeric_limits<double>::epsilon();

/// An error of the tolerance's size in u may take a degenerate flux just past zero, so a negative
/// eigenvalue counts from rtol times the largest, with rtol kept between these.
constexpr double least_ellipticity_slack = 1e-10, most_ellipticity_slack = 1e-4;
/// An undefined term is no longer blamed once the run is this many steps past it.
constexpr double steps_of_blame = 100;
/// The part of rtol times the run's turnover that counts as next to nothing.
constexpr double negligible_turnover = 0.01;
/// When Newton first fails, ramps open to a part of the tolerance. They grow with each repeated
/// failure, up to the tolerance or to the last part of their unknown.
constexpr double first_ramp = 0.1, ramp_growth = 4, widest_ramp = 1e-4;
/// The relative accuracy of the solve for the slowest decay.
constexpr double decay_accuracy = 0.01;
/// Flows cancel if their sum is this part of their magnitudes.
constexpr double cancelling_share = 0.01;

struct FlowSums {
  double net = 0, gross = 0;
};

FlowSums flow_sums(const Flows& flows, int stage) {
  FlowSums sums;
  const auto add = [&](double flow) { sums = {sums.net + flow, sums.gross + std::abs(flow)}; };
  add(flows.source[stage]);
  add(flows.bounds[stage]);
  for (const StageNumbers& part : flows.inflow) add(part[stage]);
  return sums;
}

RowRuns runs_of(const RowMap& rows, const Model& model) {
  RowRuns runs{rows.comm(), rows.halo().owned(), rows.halo().size(), rows.size(), {}, {}, {}};
  for (int row = runs.first_fixed; row < runs.size; ++row) {
    if (rows.owns(row)) runs.owned_fixed.push_back(row);
  }
  for (const Unknown& unknown : model.unknowns)
    runs.has_storage.push_back(char{unknown.has_storage});
  for (int row = 0; rows.unknowns() > 1 && row < runs.size; ++row) {
    runs.unknown_at.push_back(rows.unknown_of(row));
  }
  return runs;
}

/// One unknown obeys a comparison principle, so it has one steady state unless a supply grows with
/// it. Steps conserve its storage, but not a capacity. A system may have invariants of any kind,
/// unless each unknown diffuses to a boundary value.
System::SteadyStates classify_steady_states(const Model& model, MassKind mass) {
  using States = System::SteadyStates;
  if (any_reads(model.graph, model.evolving_terms(), dsl::mask(dsl::Input::t)))
    return States::unknown;
  if (model.unknown_count() == 1) {
    if (any_reads(model.graph, supplies_of(model, 0), dsl::mask(dsl::Input::u)))
      return States::isolated;
    return is_constrained(model, 0) || mass != MassKind::capacity ? States::one : States::unknown;
  }
  for (int k = 0; k < model.unknown_count(); ++k) {
    if (!model.unknowns[k].has_flux || !is_constrained(model, k)) return States::unknown;
  }
  return States::isolated;
}

}  // namespace

StageSystem::StageSystem(const Settings& settings, const Model& model, const Space& space,
                         const std::vector<Field>& fields, Statistics& statistics,
                         const StepperHooks& hooks)
    : time_(settings.time),
      lumped_(settings.lumped),
      ramped_(model),
      model_(ramped_.model()),
      hooks_(hooks),
      rows_(make_rows(model, space)),
      runs_(runs_of(rows_, model)),
      discretisation_(model_, rows_, fields, statistics),
      dirichlet_(dirichlet_data(model, rows_, fields)),
      fixed_values_(dirichlet_.size()),
      compatibility_(settings, model, rows_, runs_, discretisation_, hooks),
      equations_(
          {time_, model_, rows_, runs_, fields, discretisation_, compatibility_, statistics, hooks},
          settings.solver),
      peaks_({model_, rows_, fields}),
      steady_states_(classify_steady_states(model, discretisation_.forms().mass_kind)),
      has_steady_slopes_(!slopes_read_time(model)),
      memory_(fresh_memory()) {}

bool StageSystem::is_forced() const {
  return !discretisation_.forms().autonomous ||
         (discretisation_.constraints().inputs() & dsl::mask(dsl::Input::t)) != 0;
}

bool StageSystem::has_moving_constraints() const {
  return (dirichlet_.inputs() & dsl::mask(dsl::Input::t)) != 0;
}

void StageSystem::refresh_terms() {
  ramped_.refresh();
  discretisation_.refresh_parameters();
}

void StageSystem::refresh() {
  ramped_.refresh();
  discretisation_.refresh();
  dirichlet_.set_parameters(model_.parameters);
  dirichlet_.refresh_fields();
  peaks_.refresh_parameters();
  compatibility_.forget();
  equations_.refresh();
  forget();
}

SystemMemory StageSystem::fresh_memory() const {
  SystemMemory memory;
  memory.turnover.resize(runs_.unknowns());
  memory.peak_flow.resize(runs_.unknowns());
  return memory;
}

void StageSystem::save(SystemMemory& memory) const {
  memory = memory_;
  memory.newton = equations_.experience();
  memory.warned_of_supplies = compatibility_.has_warned;
}

void StageSystem::restore(const SystemMemory& memory) {
  forget();
  memory_ = memory;
  equations_.experience() = memory.newton;
  jacobian().tangent_size = memory.tangent_size;
  equations_.undefined.step = {};
  doubted_at_ = NAN;
  failed_last_ = degenerate_ = false;
  compatibility_.has_warned = memory.warned_of_supplies;
  spectrum_ = {};
  flows_.clear();
}

const double* StageSystem::fixed_values(double t) {
  dirichlet_.evaluate(t, fixed_values_.data());
  const auto bad = std::find_if(fixed_values_.begin(), fixed_values_.end(),
                                [](double value) { return !std::isfinite(value); });
  if (!runs_.comm.any(bad != fixed_values_.end())) return fixed_values_.data();
  std::string message;
  if (bad != fixed_values_.end()) {
    const Space& space = rows_.space();
    const int i = static_cast<int>(bad - fixed_values_.begin()), d = space.mesh().dimension;
    const double* x = &space.coordinates()[std::size_t(rows_.node_of(runs_.first_fixed + i)) * d];
    message = fmt::format("{} is not a finite number at x = [{:.6g}], t = {:.9g}",
                          dirichlet_.key_of(i), fmt::join(x, x + d, ", "), t);
  }
  fail(Status::solve_failed, "{}", runs_.comm.first_message(message));
}

/// The widths are powers of two, so that they seldom change.
void StageSystem::set_ramps(const ErrorNorm& norm) {
  if (!ramped_.has_ramps()) return;
  std::vector<double> widths(runs_.unknowns());
  for (int k = 0; k < runs_.unknowns(); ++k) {
    const double width = memory_.ramp_width * std::max(norm.size(k), norm.scale(k).floor);
    if (std::isnormal(width)) widths[k] = std::ldexp(1.0, std::ilogb(width));
  }
  if (!ramped_.set_widths(widths)) return;
  discretisation_.refresh_parameters();
  equations_.refresh();
  forget();
}

void StageSystem::widen_ramps() {
  if (!ramped_.has_ramps()) return;
  const double before = memory_.ramp_width, noticeable = ramp_growth * ramp_growth * time_.rtol;
  memory_.ramp_width =
      std::clamp(ramp_growth * before, first_ramp * time_.rtol, std::max(time_.rtol, widest_ramp));
  if (memory_.ramp_width <= noticeable || before > noticeable || !hooks_.warn) return;
  hooks_.warn(fmt::format(
      "a term jumps or has an infinite slope in u, and had to be smoothed over up to {:.0e} times "
      "the size of u. Near there, the solution is no more accurate than that",
      widest_ramp));
}

Convergence StageSystem::solve(const Step& step, const Demand& demand, ErrorNorm& norm,
                               Array<double>& stages) {
  step_ = step;
  set_ramps(norm);
  Convergence result = equations_.solve(step, demand, norm, stages);
  if (!result.converged && (memory_.ramp_width == 0 || failed_last_)) widen_ramps();
  failed_last_ = !result.converged;
  result.suspect = equations_.storage_falls() && !memory_.storage_fell;
  return result;
}

void StageSystem::put_on(const Step& step) {
  step_ = step;
  discretisation_.begin(step);
}

void StageSystem::time_term(const Step& step, const double* stages, double* result) {
  if (step.tau != step_.tau || step.t != step_.t) put_on(step);
  discretisation_.time_term(step, stages, result);
}

Spectrum StageSystem::spectrum(double t, const double* u) {
  const double slack = std::clamp(time_.rtol, least_ellipticity_slack, most_ellipticity_slack);
  Spectrum spectrum = measure_spectrum(discretisation_.forms(), rows_.space(), t, u, slack);
  if (memory_.largest_eigenvalue == 0)
    jacobian().tangent_size = memory_.tangent_size = spectrum.largest;
  // A saturated flux has a slope of zero only up to the round-off of its unsaturated one.
  memory_.largest_eigenvalue = std::max(memory_.largest_eigenvalue, spectrum.largest);
  if (spectrum.smallest > -epsilon * memory_.largest_eigenvalue) spectrum.violated = false;
  degenerate_ = !(spectrum.smallest > 0);
  return spectrum;
}

/// A long step may overshoot into values where the flux is not elliptic. So the first step to get
/// there is tried once more, shorter.
bool StageSystem::doubts(const Step& step, const Spectrum& at_end) {
  if (!at_end.violated || spectrum_.violated || time_.step) return false;
  return std::exchange(doubted_at_, step.t) != step.t;
}

void StageSystem::note_flows(const Step& step, std::vector<Flows> flows) {
  flows_ = std::move(flows);
  for (int k = 0; k < runs_.unknowns(); ++k) {
    for (double& source : flows_[k].source) source -= compatibility_.removed(k);
    memory_.peak_flow[k] =
        std::max(memory_.peak_flow[k], flow_sums(flows_[k], step.stages() - 1).gross);
    if (discretisation_.forms().mass_kind != MassKind::storage) continue;
    memory_.turnover[k] += step.tau * runs_.comm.sum(discretisation_.turnover(k));
  }
  flow_stage_ = step.stages() - 1;
}

/// For the state in `end_`.
void StageSystem::warn_of_laws(const Step& step) {
  const double t = step.times[step.stages() - 1];
  if (equations_.storage_falls() && !std::exchange(memory_.warned_of_storage, true) &&
      hooks_.warn) {
    hooks_.warn(fmt::format(
        "the storage falls as u rises, first near t = {:.6g}. Diffusion runs backwards there, and "
        "the solution may not be the only one",
        t));
  }
  if (memory_.warned_of_peak) return;
  const std::string key = peaks_.search_host_laws(t, step.start, end_.data(), memory_.searched);
  memory_.warned_of_peak = !key.empty();
  if (key.empty() || !hooks_.warn) return;
  hooks_.warn(fmt::format(
      "{} has a narrow peak in a law of the host, which cannot be integrated, so a step may pass "
      "over the peak and lose what it holds. State the stored quantity as storage",
      key));
}

bool StageSystem::accept(const Step& step, const double* stages, const double* time_term) {
  const int last = step.stages() - 1;
  end_.resize(runs_.size);
  selection(last + 1, last).apply(runs_.size, stages, nullptr, end_.data());
  std::vector<Flows> flows = discretisation_.flows(step, stages, time_term);
  Spectrum at_end = spectrum(step.times[last], end_.data());
  double total = 0;
  for (const Flows& own : flows) {
    for (int i = 0; i <= last; ++i) total += own.stored[i] + flow_sums(own, i).net;
  }
  if (!at_end.finite || !std::isfinite(total)) {
    equations_.note_undefined(step, stages);
    return false;
  }
  if (doubts(step, at_end)) return false;
  compatibility_.check(step.times[last], end_.data());
  jacobian().tangent_size = memory_.tangent_size = at_end.largest;
  note_flows(step, std::move(flows));
  spectrum_ = std::move(at_end);
  warn_of_laws(step);
  memory_.storage_fell = equations_.storage_falls();
  if (equations_.undefined.step.t < step.t - steps_of_blame * step.tau)
    equations_.undefined.step = {};
  return true;
}

std::string StageSystem::explain_failure(const Step& step) {
  // Stages on which a term was undefined say most. Failing that, a derivative may be at fault.
  Step at = equations_.undefined.step;
  Array<double>& stages = equations_.undefined.stages;
  if (at.tableau == nullptr) {
    at = step;
    stages.resize(static_cast<std::size_t>(runs_.size) * step.stages());
    repetition(step.stages()).apply(runs_.size, nullptr, step.start, stages.data());
  }
  std::string term = find_undefined_term(discretisation_.forms(), rows_.space(),
                                         discretisation_.state(at, stages.data()));
  equations_.undefined.step = {};
  if (!term.empty()) return term;
  return fmt::format(
      "Newton's method does not converge, with |u| up to {:.3g}. The solution may blow up, or a "
      "term may jump or have an infinite slope in u or p{}",
      runs_.comm.max(largest_magnitude(step.start, runs_.size)), advice());
}

std::string StageSystem::advice() const {
  std::string text;
  if (const std::string key = jumping_storage(model_); !key.empty()) {
    text = fmt::format(
        ". {} jumps with u: spread the jump over a range, as in "
        "L * clamp((u - melt) / range, 0, 1)",
        key);
  }
  if (discretisation_.forms().mass_kind == MassKind::storage && !lumped_) {
    text += ". At a sharp front, try space.mass = \"lumped\" with space.degree = 1";
  }
  return text;
}

bool StageSystem::stores_next_to_nothing(const Step& step) {
  if (discretisation_.forms().mass_kind != MassKind::storage) return false;
  for (int k = 0; k < runs_.unknowns(); ++k) {
    const double moved = step.tau * runs_.comm.sum(discretisation_.turnover(k));
    if (runs_.has_storage[k] == 0) continue;
    if (!(moved < negligible_turnover * time_.rtol * memory_.turnover[k])) return false;
  }
  return true;
}

void StageSystem::space_term(double t, const double* u, double* result) {
  discretisation_.space_term(t, u, result);
  compatibility_.correct(result, 1);
  for (int row = 0; row < runs_.owned; ++row) {
    if (runs_.has_storage[runs_.unknown_of(row)] == 0) result[row] = 0;  // it equals -T
  }
}

/// A row that a constraint decides at the end of the step has no error of its own.
void StageSystem::filter(double* load) {
  const Constraints& constraints = discretisation_.constraints();
  for (const int row : constraints.tied_rows()) load[row] = 0;
  for (int row = 0; constraints.has_bounds() && row < runs_.owned; ++row) {
    if ((constraints.held()[row] >> (step_.stages() - 1)) != 0) load[row] = 0;
  }
  if (constraints.has_bounds()) jacobian().free_released_rows();
  jacobian().filter(load);
}

/// The error in the storage, over the capacity beside the peak, spreads at the rate that it would
/// have with that capacity. A step conserves the storage, so gains and losses cancel as they
/// spread, and the error falls as the square of the usual power.
double StageSystem::latent_error(const Step& step, const double* stages, const double* e,
                                 double spreading_time, const ErrorNorm& norm) {
  if (!peaks_.may_exist()) return 0;
  latent_.resize(runs_.size);
  heights_.resize(runs_.size);
  peaks_.measure(step, stages, norm, heights_.data(), latent_.data());
  std::array<double, 2> sums{};  // for the mean height
  for (int row = 0; row < runs_.owned; ++row) {
    const double height = heights_[row];
    latent_[row] *= height * e[row];
    const double share = latent_[row] * norm.weights()[row];
    sums = {sums[0] + height * share * share, sums[1] + share * share};
  }
  runs_.comm.sum(sums.data(), 2);
  if (!(sums[1] > 0)) return 0;
  const double size = norm(latent_.data());
  const double rate = std::max(decay(latent_.data(), norm).rate, 0.0) * sums[0] / sums[1];
  return size / std::pow(1 + rate * spreading_time, 2);
}

void StageSystem::linearise_at_start(const Step& step, const ErrorNorm& norm) {
  Step still = step;
  std::fill(still.times.begin(), still.times.end(), step.start_time);
  Array<double> stages(static_cast<std::size_t>(runs_.size) * step.stages()), r(stages.size());
  repetition(step.stages()).apply(runs_.size, nullptr, step.start, stages.data());
  compatibility_.begin(still);
  put_on(still);
  discretisation_.time_term(still, stages.data(), r.data());
  jacobian().assemble_at_start(still, stages.data(), norm);
}

/// Barta's bound: if the step turns a disturbance of 1 into a positive v, no mode keeps more than
/// the largest v.
double StageSystem::slowest_decay(const Step& step, const ErrorNorm& norm) {
  if (runs_.unknowns() > 1 || !is_anchored() || !has_steady_slopes_ || peaks_.may_exist() ||
      ramped_.has_ramps() || !discretisation_.constraints().empty()) {
    return 0;
  }
  linearise_at_start(step, norm);
  jacobian().prepare(step);
  Array<double> load, left;
  load.assign(runs_.size, -1.0);
  assign_zeros(left, runs_.size);
  jacobian().weigh_by_mass(load.data());
  const double error = jacobian().solve(load.data(), decay_accuracy, 0, norm, left.data());
  jacobian().forget();
  std::array<double, 2> range{};  // the lowest with its sign changed, and the highest
  for (int row = 0; row < runs_.owned; ++row) {
    range = {std::max(range[0], -left[row]), std::max(range[1], left[row])};
  }
  runs_.comm.max(range.data(), 2);
  const bool is_positive = range[0] < decay_accuracy * range[1];
  return is_positive && std::isfinite(error) ? std::max(1 / range[1] - 1, 0.0) / step.tau : 0;
}

System::TimeScales StageSystem::time_scales(const Step& step, const ErrorNorm& norm) {
  linearise_at_start(step, norm);
  Array<double> r(runs_.size);
  discretisation_.space_term(step.start_time, step.start, r.data());

  std::vector<std::array<double, 3>> sums(runs_.unknowns());  // of |R|, K and M
  for (int row = 0; row < runs_.owned; ++row) {
    const JacobianEntries::Entry own = jacobian().entries().diagonal(row, 0);
    std::array<double, 3>& sum = sums[runs_.unknown_of(row)];
    sum = {sum[0] + std::abs(r[row]), sum[1] + std::abs(own.stiffness),
           sum[2] + std::abs(own.mass)};
  }
  runs_.comm.sum(sums[0].data(), 3 * runs_.unknowns());
  const Space& space = rows_.space();
  const double across =
      std::pow(static_cast<double>(space.global_size()), 1.0 / space.mesh().dimension);
  TimeScales scales{HUGE_VAL, HUGE_VAL, 0};
  for (int k = 0; k < runs_.unknowns(); ++k) {
    const auto& [rate, stiffness, mass] = sums[k];
    const double change = norm.size(k) * mass / rate,
                 diffusion = across * across * mass / stiffness;
    if (std::isnormal(change)) scales.change = std::min(scales.change, change);
    if (!std::isnormal(diffusion)) continue;
    if (rows_.has_flux(k))
      scales.fastest_diffusion_time = std::min(scales.fastest_diffusion_time, diffusion);
    scales.slowest_diffusion_time = std::max(scales.slowest_diffusion_time, diffusion);
  }
  if (scales.slowest_diffusion_time == 0) scales.slowest_diffusion_time = HUGE_VAL;
  return scales;
}

/// A flux that vanishes over a range, as that of a sandpile, comes to rest wherever it is left.
System::SteadyStates StageSystem::steady_states() const {
  if (has_moving_constraints() || is_forced()) return SteadyStates::unknown;
  return steady_states_ == SteadyStates::one && degenerate_ ? SteadyStates::isolated
                                                            : steady_states_;
}

bool StageSystem::is_anchored() const {
  if (runs_.unknowns() > 1) return steady_states_ == SteadyStates::isolated;
  return !compatibility_.floats(0);
}

/// This does not rest on the linear solver, which may be blind to a slow mode.
bool StageSystem::flows_cancel() {
  if (flows_.empty()) return true;

  const std::vector<double>& round_off = equations_.round_off(end_.data(), 0, HUGE_VAL);
  for (int k = 0; k < runs_.unknowns(); ++k) {
    const FlowSums sums = flow_sums(flows_[k], flow_stage_);
    const double allowed = cancelling_share * sums.gross + time_.rtol * memory_.peak_flow[k];
    if (std::abs(sums.net) > allowed + round_off[k] && rows_.has_flux(k) &&
        !compatibility_.floats(k))
      return false;
  }
  return true;
}

}  // namespace paraflux
