#include "lib/solve/stage_system.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "lib/support/error.h"
#include "lib/support/reductions.h"

namespace paraflux {
namespace {

constexpr double epsilon = std::numeric_limits<double>::epsilon();

}  // namespace

StageSystem::StageSystem(const Settings& settings, Model& model, const Space& space,
                         const std::vector<Field>& fields, Statistics& statistics)
    : model_(model),
      space_(space),
      rows_(make_rows(model, space)),
      rtol_(settings.time.rtol),
      lumped_(settings.lumped),
      discretisation_(model, rows_, fields, statistics),
      dirichlet_(dirichlet_data(model, rows_, fields)),
      fixed_values_(dirichlet_.size()),
      equations_(discretisation_, rows_, settings.time, statistics) {}

bool StageSystem::has_moving_constraints() const {
  return (dirichlet_.inputs() & dsl::mask(dsl::Input::t)) != 0;
}

void StageSystem::refresh() {
  dirichlet_.set_parameters(model_.parameters);
  dirichlet_.refresh_fields();
  discretisation_.refresh();
  forget();
}

void StageSystem::start(double turnover) {
  total_turnover_ = turnover / comm().size();
  largest_eigenvalue_ = 0;
  experience() = {};
  equations_.undefined.step = {};
  forget();
}

const double* StageSystem::fixed_values(double t) {
  dirichlet_.evaluate(t, fixed_values_.data());
  comm().agree([&] {
    const auto bad = std::find_if(fixed_values_.begin(), fixed_values_.end(),
                                  [](double value) { return !std::isfinite(value); });
    if (bad == fixed_values_.end()) return;
    const int i = static_cast<int>(bad - fixed_values_.begin()), d = space_.mesh().dimension;
    const double* x =
        &space_.coordinates()[static_cast<std::size_t>(rows_.node_of(first_fixed() + i)) * d];
    fail(Status::solve_failed, "{} is not a finite number at x = [{:.6g}], t = {:.9g}",
         dirichlet_.key_of(i), fmt::join(x, x + d, ", "), t);
  });
  return fixed_values_.data();
}

Convergence StageSystem::solve(const Step& step, Effort effort, ErrorNorm& norm,
                               Array<double>& stages) {
  step_ = step;
  return equations_.solve(step, effort, norm, stages);
}

void StageSystem::time_term(const Step& step, const double* stages, double* result) {
  if (step.tau != step_.tau || step.t != step_.t) discretisation_.begin(step);
  step_ = step;
  discretisation_.time_term(step, stages, result);
}

Spectrum StageSystem::spectrum(double t, const double* u) {
  // An error of the tolerance's size in u may take a degenerate flux just past zero.
  Spectrum spectrum =
      measure_spectrum(discretisation_.forms(), space_, t, u, std::clamp(rtol_, 1e-10, 1e-4));
  if (largest_eigenvalue_ == 0) equations_.tangent_size = spectrum.largest;
  // A saturated flux has a slope of zero only up to the round-off of its unsaturated one.
  largest_eigenvalue_ = std::max(largest_eigenvalue_, spectrum.largest);
  if (spectrum.smallest > -epsilon * largest_eigenvalue_) spectrum.violated = false;
  return spectrum;
}

bool StageSystem::accept(const Step& step, const double* stages, const double* time_term) {
  const int last = step.stages() - 1;
  end_.resize(nodes());
  selection(last + 1, last).apply(nodes(), stages, nullptr, end_.data());
  Flows flows = discretisation_.flows(step, stages, time_term)[0];
  Spectrum at_end = spectrum(step.times[last], end_.data());
  double total = 0;
  for (int i = 0; i <= last; ++i) {
    total += flows.stored[i] + flows.source[i];
    for (const StageNumbers& part : flows.inflow) total += part[i];
  }
  if (!at_end.finite || !std::isfinite(total)) {
    equations_.note_undefined(step, stages);
    return false;
  }
  equations_.tangent_size = at_end.largest;
  total_turnover_ += step.tau * discretisation_.turnover();
  flows_ = std::move(flows);
  spectrum_ = std::move(at_end);
  if (equations_.undefined.step.t < step.t - 100 * step.tau) equations_.undefined.step = {};
  return true;
}

std::string StageSystem::explain_failure(const Step& step) {
  // Stages on which a term was undefined say most. Failing that, a derivative may be at fault.
  Step at = equations_.undefined.step;
  if (at.tableau == nullptr) {
    at = step;
    equations_.undefined.stages.resize(static_cast<std::size_t>(nodes()) * step.stages());
    repetition(step.stages())
        .apply(nodes(), nullptr, step.start, equations_.undefined.stages.data());
  }
  std::string term =
      find_undefined_term(discretisation_.forms(), space_,
                          discretisation_.state(at, equations_.undefined.stages.data()));
  equations_.undefined.step = {};
  if (!term.empty()) return term;
  const bool lumping_may_help = discretisation_.forms().mass_kind == MassKind::storage && !lumped_;
  return fmt::format(
      "Newton's method does not converge, with |u| up to {:.3g}. The solution may blow up, or a "
      "term may jump or have an infinite slope in u or p{}",
      comm().max(largest_magnitude(step.start, nodes())),
      lumping_may_help ? ". At a sharp front, try space.mass = \"lumped\" with space.degree = 1"
                       : "");
}

bool StageSystem::stores_next_to_nothing(const Step& step) {
  if (discretisation_.forms().mass_kind != MassKind::storage) return false;
  return comm().sum(step.tau * discretisation_.turnover() - 0.01 * rtol_ * total_turnover_) < 0;
}

void StageSystem::space_term(double t, const double* u, double* result) {
  discretisation_.space_term(t, u, result);
}

void StageSystem::weigh_by_mass(double* vector) {
  equations_.linear().multiply_by_mass(1 / (step_.tableau->c[0] * step_.tau), vector);
}

System::Pace StageSystem::pace(const Step& step) {
  step_ = step;
  std::fill(step_.times.begin(), step_.times.end(), step.start_time);
  Array<double> stages(static_cast<std::size_t>(nodes()) * step.stages()), r(stages.size());
  repetition(step.stages()).apply(nodes(), nullptr, step.start, stages.data());
  discretisation_.begin(step_);
  discretisation_.time_term(step_, stages.data(), r.data());
  equations_.linearise_at_start(step_, stages.data());
  discretisation_.space_term(step.start_time, step.start, r.data());

  std::array<double, 3> sums{};  // of |R|, K and M
  equations_.linear().for_each_diagonal(1, [&](int row, const auto& k, const auto& m) {
    sums = {sums[0] + std::abs(r[row]), sums[1] + std::abs(k(0)), sums[2] + std::abs(m(0))};
  });
  comm().sum(sums.data(), sums.size());
  const double across =
      std::pow(static_cast<double>(space_.global_size()), 1.0 / space_.mesh().dimension);
  return {sums[0] / sums[2], across * across * sums[2] / sums[1]};
}

std::vector<double> StageSystem::stored_by_jump(double t, const std::vector<double>& before,
                                                const double* after) {
  std::vector<double> shares(model_.parts.size());
  const double noise = epsilon * comm().max(largest_magnitude(after, nodes()));  // as of sin(pi)
  for (int node = first_fixed(); node < nodes(); ++node) {
    if (!rows_.owns(node) || std::abs(after[node] - before[node]) <= noise) continue;
    shares[rows_.fixed_parts()[node - first_fixed()]] += std::abs(after[node] - before[node]);
  }
  comm().sum(shares.data(), static_cast<int>(shares.size()));
  if (largest_magnitude(shares.data(), shares.size()) == 0) return shares;

  // A backward Euler step of length 1 has the change of storage for its time term.
  const Tableau euler = radau_iia(1);
  Array<double> from(before.begin(), before.end()), to, change(nodes());
  for (std::size_t part = 0; part < shares.size(); ++part) {
    if (shares[part] == 0) continue;
    to = from;
    for (int node = first_fixed(); node < nodes(); ++node) {
      if (rows_.fixed_parts()[node - first_fixed()] == static_cast<int>(part))
        to[node] = after[node];
    }
    step_ = {&euler, t, 1, t, {t}, from.data()};
    discretisation_.begin(step_);
    discretisation_.time_term(step_, to.data(), change.data());
    double total = 0;
    for (int node = 0; node < nodes(); ++node) total += rows_.owns(node) ? change[node] : 0.0;
    shares[part] = comm().sum(total);
    from = to;
  }
  step_ = {};
  return shares;
}

}  // namespace paraflux
