#include "lib/adapt/space_error.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "lib/assembly/discretisation.h"
#include "lib/model/initial.h"

namespace paraflux {
namespace {

/// Estimates are made at even intervals of time: as many as have this many rows in all, which
/// take less time than loading the library does, up to a limit.
constexpr double free_rows = 1.5e4, most_intervals = 12;
/// Beyond those, one for this much work, in multigrid cycles: some 30 times its own.
constexpr double work_between_estimates = 600;
constexpr int cycles_for_newton_iteration = 3;
/// And one before the solution has decayed by more than a step of the transport can follow.
constexpr double decay_exponent = 2;
/// Where a source amplifies errors, a frozen Jacobian would amplify the wrong ones. So there is one
/// as soon as the cosine between du/dt and that of the last estimate falls below this.
constexpr double least_cosine = 0.97;
/// A flow carries the error along with its cause, which a frozen residual would leave behind.
constexpr double least_cosine_in_flow = 0.5;
/// On a mesh of more rows than this, samples serve where they can.
constexpr double fewest_sampled_rows = 3e4;
/// One is taken after each share of the run, if
/// the run has done some 50 times its work since the last; and after much work in any case.
constexpr double samples_in_run = 5, work_between_samples = 40, work_for_late_sample = 400;
/// A solution that has decayed below this share of its peak is measured against that share.
constexpr double least_share_of_peak = 1e-6;
/// An estimate may be half the truth, and users must hear of an error of 5 %.
constexpr double warning_level = 0.025;

/// Over all ranks: a . a, b . b and a . b.
std::array<double, 3> products(const Space& space, const std::vector<double>& a,
                               const std::vector<double>& b) {
  std::array<double, 3> sums{};
  const std::size_t count = space.size() == 0 ? 0 : a.size() / space.size() * space.owned();
  for (std::size_t i = 0; i < count; ++i) {
    sums = {sums[0] + a[i] * a[i], sums[1] + b[i] * b[i], sums[2] + a[i] * b[i]};
  }
  space.comm().sum(sums.data(), 3);
  return sums;
}

double work_of(const Statistics& statistics) {
  return static_cast<double>(statistics.linear_iterations +
                             cycles_for_newton_iteration * statistics.newton_iterations);
}

double rows_of(const Discrete& problem) {
  return static_cast<double>(problem.space.global_size()) * problem.unknowns();
}

bool source_reads(const Model& model, dsl::Input input) {
  for (const Region& region : model.regions) {
    for (const Equation& equation : region.equations) {
      if ((model.graph.inputs(equation.source.node) & dsl::mask(input)) != 0) return true;
    }
  }
  return false;
}

std::vector<double> scales_of(const Estimate& estimate, const ErrorRecord& record) {
  std::vector<double> scales = estimate.norms;
  for (std::size_t k = 0; k < record.peaks.size(); ++k) {
    scales[k] = std::max(scales[k], least_share_of_peak * record.peaks[k]);
  }
  return scales;
}

void take_note(ErrorRecord& record, const Estimate& estimate) {
  const std::vector<double> scales = scales_of(estimate, record);
  record.peaks.resize(scales.size());
  double worst = 0;
  for (std::size_t k = 0; k < scales.size(); ++k) {
    record.peaks[k] = std::max(record.peaks[k], estimate.norms[k]);
    if (scales[k] > 0) worst = std::max(worst, estimate.totals[k] / scales[k]);
  }
  record.value = std::min(worst, 1.0);
}

}  // namespace

ErrorRecord ErrorRecord::from_initial_data(double t, std::vector<double> parameters) {
  ErrorRecord record = from_state(t, {});
  record.initial_parameters = std::move(parameters);
  return record;
}

ErrorRecord ErrorRecord::from_state(double t, std::vector<double> u) {
  ErrorRecord record;
  record.start = record.lag.t = t;
  record.state = {t, std::move(u), {}, {}, {}};
  return record;
}

SpaceError::SpaceError(Discrete problem, Integrator& integrator)
    : problem_(std::move(problem)), integrator_(integrator) {}

ErrorTransport& SpaceError::transport() {
  if (!transport_) transport_ = std::make_unique<ErrorTransport>(problem_, integrator_.rows());
  return *transport_;
}

ErrorTransport& SpaceError::transport(ErrorRecord& record) {
  if (record.initial_parameters) {
    record.state = transport().initial_state(record.start, *record.initial_parameters);
    transport().impose_constraints(record.state);
    record.initial_parameters.reset();
  }
  return transport();
}

std::vector<double> SpaceError::present_rate() const {
  return integrator_.stage_rate(integrator_.tableau().stages - 1);
}

/// From the first stage of the last step to its end.
double SpaceError::decay_rate(const std::vector<double>& rate) const {
  const double step = integrator_.time() - integrator_.previous_time();
  const double span = (1 - integrator_.tableau().c[0]) * step;
  const auto [earlier, later, unused] = products(problem_.space, integrator_.stage_rate(0), rate);
  return span > 0 && earlier > later && later > 0 ? std::log(earlier / later) / (2 * span) : 0;
}

bool SpaceError::has_flow() const {
  return integrator_.discretisation().forms().convects ||
         source_reads(problem_.model, dsl::Input::p);
}

bool SpaceError::is_due(ErrorRecord& record, const Statistics& statistics, double end) const {
  const double work = work_of(statistics);
  const std::vector<double> rate = present_rate();
  if (!record.work) {
    record.work = work;
    record.rate = rate;
  }
  const double t = integrator_.time(), span = t - record.state.t;
  const auto [before, now, both] = products(problem_.space, record.rate, rate);
  const bool amplifies =
      record.growth_rate.value_or(0) * (t - record.start) > 1 && record.value.value_or(0) < 1;

  const bool due =
      span * std::min(free_rows / rows_of(problem_), most_intervals) > end - record.start ||
      work - *record.work > work_between_estimates ||
      (!record.growth_rate && source_reads(problem_.model, dsl::Input::u)) ||
      (has_flow() && both < least_cosine_in_flow * std::sqrt(before * now)) ||
      (amplifies && both < least_cosine * std::sqrt(before * now)) ||
      (before > std::exp(2 * decay_exponent) * now && decay_rate(rate) * span > decay_exponent);
  if (due) {
    record.work = work;
    record.rate = rate;
  }
  return due;
}

void SpaceError::follow(ErrorRecord& record, const Statistics& statistics, double end) {
  if (!record.passage) record.passage.emplace();
  record.passage->parameters = problem_.model.parameters;
  record.passage->was_watched = record.passage->was_watched && record.is_watched;
  if (!record.is_watched) return;
  if (!is_sampled(record)) {
    if (is_due(record, statistics, end)) accept(record, try_step(record));
    return;
  }
  const double work = work_of(statistics) - record.work.value_or(0), t = integrator_.time();
  const bool is_late = samples_in_run * (t - record.lag.t) > end - record.start;
  if (t < end && work > (is_late ? work_between_samples : work_for_late_sample)) {
    sample(record);
    record.work = work_of(statistics);
  }
}

bool SpaceError::is_sampled(ErrorRecord& record) const {
  if (record.is_sampled) return *record.is_sampled;
  const bool is_fresh =
      record.state.t == record.start && !problem_.comm().any(!record.state.error.empty());
  // Without upwinding, nothing damps the ripples that the bubbles of a flow feed into E.
  const bool ripples = !problem_.model.upwind && has_flow();
  record.is_sampled =
      is_fresh && (rows_of(problem_) > fewest_sampled_rows || ripples) && suits_sampling(problem_);
  if (!*record.is_sampled) return false;
  Model model = problem_.model;
  model.parameters = record.initial_parameters.value_or(model.parameters);
  record.is_sampled =
      is_resolved(problem_, record.start,
                  record.initial_parameters
                      ? initial_values(record.start, model, problem_.space, problem_.fields)
                      : record.state.u);
  return *record.is_sampled;
}

/// Returns whether the value can be relied on.
bool SpaceError::sample(ErrorRecord& record) const {
  const double t = integrator_.time();
  const std::vector<double>& u = integrator_.solution();
  const bool has_moved = integrator_.previous_time() < t;
  const std::vector<double> rate = has_moved ? present_rate() : std::vector<double>(u.size());
  const std::vector<Resolution> unknowns = measure_resolution(problem_, t, u, rate);
  if (has_moved) record.lag = advance(record.lag, t, unknowns, decay_rate(rate));
  Estimate estimate;
  for (const Resolution& unknown : unknowns) {
    estimate.norms.push_back(unknown.norm);
    estimate.totals.push_back(sampled_error(unknown, record.lag));
  }
  take_note(record, estimate);
  return std::all_of(unknowns.begin(), unknowns.end(), [this](const Resolution& unknown) {
    return is_reliable(problem_.mesh(), unknown);
  });
}

SpaceError::Trial SpaceError::try_step(ErrorRecord& record) {
  ErrorTransport& carrier = transport(record);
  Passage passage = record.passage.value_or(Passage{problem_.model.parameters});
  passage.decay_rate = decay_rate(present_rate());
  Trial trial{record.state, {}, {}};
  trial.estimate = carrier.advance(trial.state, integrator_, passage);
  trial.scales = scales_of(trial.estimate, record);
  return trial;
}

void SpaceError::accept(ErrorRecord& record, Trial trial) {
  record.state = std::move(trial.state);
  record.growth_rate = trial.estimate.traits.growth_rate;
  record.passage.reset();
  take_note(record, trial.estimate);
  // An error as large as the solution is beyond the linearisation, and would grow without end.
  const std::size_t m = trial.scales.size();
  for (std::size_t k = 0; k < m; ++k) {
    const double factor = trial.scales[k] / trial.estimate.totals[k];
    for (std::vector<double>* values : {&record.state.error, &record.state.stored}) {
      for (std::size_t i = k; factor < 1 && i < values->size(); i += m) (*values)[i] *= factor;
    }
  }
}

double SpaceError::value(ErrorRecord& record) {
  record.is_watched = true;
  if (record.value && !record.passage) return *record.value;
  if (is_sampled(record)) {
    if (sample(record) || !record.passage) {
      record.passage.reset();
      return record.value.value_or(0);
    }
    // What a singularity spreads depends little on the past, so the last step shows it.
    record.is_sampled = record.passage->was_watched = false;
    record.work.reset();
  }
  if (record.passage && integrator_.previous_time() < integrator_.time()) {
    accept(record, try_step(record));
  }
  if (!record.value) {
    const ErrorTransport& carrier = transport(record);
    take_note(record, carrier.measure(record.state));
  }
  return record.value.value_or(0);
}

LeafValues SpaceError::hand_over(ErrorRecord& record, const Forest& forest) {
  const ErrorTransport& carrier = transport(record);
  // A host may have changed the solution since.
  const ErrorState present{record.state.t, integrator_.solution(), record.state.error, {}, {}};
  return to_leaves(forest, carrier.enriched().space, carrier.corrected(present),
                   problem_.unknowns());
}

void SpaceError::take_over(ErrorRecord& record, const LeafValues& given, const Forest& from,
                           const Forest& to) {
  const Space& space = transport().enriched().space;
  record.state = {record.state.t, integrator_.solution(), {}, {}, {}};
  transport().set_error(
      record.state, from_leaves(to, space, interpolate(from, given, to, Halving(space.element()))));
  record.passage.reset();
}

SpaceError::Entries SpaceError::save(const ErrorRecord& record) {
  Entries entries{{"times", {record.start, record.state.t}},
                  {"peaks", record.peaks},
                  {"lag", {record.lag.t, record.lag.time}}};
  if (record.initial_parameters) {
    entries["initial_parameters"] = *record.initial_parameters;
    return entries;
  }
  const auto put = [&](const char* name, const Space& space, const std::vector<double>& nodal) {
    const bool on_all_ranks = true;
    entries[name] = space.gather(nodal.data(), problem_.unknowns(), on_all_ranks);
  };
  const ErrorState& state = record.state;
  put("u", problem_.space, state.u);
  if (problem_.comm().any(!state.error.empty())) {
    put("error", transport().enriched().space, state.error);
  }
  if (problem_.comm().any(!state.forcing.empty())) put("forcing", problem_.space, state.forcing);
  if (problem_.comm().any(!state.stored.empty())) put("stored", problem_.space, state.stored);
  return entries;
}

ErrorRecord SpaceError::restore(const Entries& entries) {
  ErrorRecord record = ErrorRecord::from_state(integrator_.time(), integrator_.solution());
  const int m = problem_.unknowns();
  const auto find = [&](const char* name, std::size_t size) -> const std::vector<double>* {
    const auto found = entries.find(name);
    if (found == entries.end() || found->second.size() != size) return nullptr;
    const auto is_finite = [](double value) { return std::isfinite(value); };
    const std::vector<double>& values = found->second;
    return std::all_of(values.begin(), values.end(), is_finite) ? &values : nullptr;
  };
  const auto take = [&](const char* name, const Space& space, std::vector<double>& nodal) {
    const auto* whole = find(name, space.global_size() * m);
    if (whole != nullptr) nodal = space.localise(whole->data(), m);
  };
  const auto* times = find("times", 2);
  if (times == nullptr || (*times)[0] > (*times)[1] || (*times)[1] > record.start) return record;
  record.start = (*times)[0];
  record.state.t = (*times)[1];
  if (const auto* lag = find("lag", 2); lag != nullptr && (*lag)[0] <= integrator_.time()) {
    record.lag = {(*lag)[0], (*lag)[1]};
  }
  if (const auto* peaks = find("peaks", m)) record.peaks = *peaks;
  take("u", problem_.space, record.state.u);
  take("stored", problem_.space, record.state.stored);
  take("forcing", problem_.space, record.state.forcing);
  if (entries.count("error") > 0) take("error", transport().enriched().space, record.state.error);
  if (const auto* parameters = find("initial_parameters", problem_.model.parameters.size())) {
    record.initial_parameters = *parameters;
  }
  return record;
}

std::string space_error_warning(double estimate, const Settings& settings) {
  if (const std::optional<double> rtol = settings.adaptation.rtol) {
    if (!(estimate > *rtol)) return {};
    return fmt::format(
        "the estimated error of the mesh, {:.2g} (error.space), is above space.rtol = {}. If the "
        "problem amplifies early errors, lower space.rtol or raise space.degree",
        estimate, *rtol);
  }
  if (!(estimate >= warning_level)) return {};
  using Kind = MeshSettings::Kind;
  const bool is_generated = settings.mesh.kind == Kind::box || settings.mesh.kind == Kind::ball;
  return fmt::format(
      "the mesh is too coarse: its estimated error is {} of the solution (error.space). {} {} or "
      "space.degree",
      estimate < 1 ? fmt::format("{:.2g} %", std::min(100 * estimate, 99.0)) : "all",
      settings.mesh.dimension > max_adaptive_dimension
          ? "Raise"
          : "Set space.rtol, such as 1e-3, to let the mesh adapt, or raise",
      is_generated ? "mesh.cells" : "mesh.refine");
}

}  // namespace paraflux
