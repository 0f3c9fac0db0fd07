#include "lib/simulation/simulation.h"

#include <cmath>
#include <utility>

#include "lib/simulation/amendments.h"
#include "lib/support/error.h"

namespace paraflux {
namespace {

[[noreturn]] void refuse_finished(Outcome outcome, double t) {
  if (outcome == Outcome::reached_end) {
    fail(Status::bad_argument, "the run has reached time.end; advance to a later time, or restart");
  }
  fail(Status::bad_argument, "the run has finished at t = {}, where {}; change it, or restart", t,
       outcome == Outcome::stopped ? "time.stop_when holds" : "it is steady");
}

}  // namespace

Simulation::Simulation(std::shared_ptr<EnginePool> pool, Outputs::Files files, Log& log,
                       Hooks hooks)
    : state_(std::move(pool), log, [this] { driver_.poll(); }),
      outputs_(state_, files),
      checkpoints_(state_, outputs_),
      coupling_(state_),
      driver_(state_, outputs_, checkpoints_, coupling_, std::move(hooks)) {}

Simulation::Simulation(Settings settings, const Comm& comm, Log& log, Hooks hooks)
    : Simulation(EnginePool::build(std::move(settings), comm), log, std::move(hooks)) {}

Simulation::Simulation(std::shared_ptr<EnginePool> pool, Log& log, Hooks hooks)
    : Simulation(std::move(pool), Outputs::Files::written, log, std::move(hooks)) {
  state_.start();
  begin_run();
}

Simulation::Simulation(const RunSnapshot& snapshot, Log& log, Hooks hooks)
    : Simulation(snapshot.state.pool, Outputs::Files::none, log, std::move(hooks)) {
  state_.start_as_clone(snapshot.problem, snapshot.state);
  outputs_.rewind(snapshot.output);
  for (const auto& entry : state_.progress().nodal_flows) coupling_.nodes(entry.first);
}

void Simulation::begin_run() {
  Accuracy(state_).start();
  outputs_.rewind({});
  if (state_.settings().ellipticity == Ellipticity::ignore) return;
  state_.timed(Phase::setup, [this] { driver_.watch_ellipticity(); });
  state_.count_seconds();
}

void Simulation::restart() {
  state_.restart();
  begin_run();
}

Outcome Simulation::outcome() const {
  if (state_.progress().early_end != Outcome::unfinished) return state_.progress().early_end;
  return time() >= state_.settings().time.end ? Outcome::reached_end : Outcome::unfinished;
}

void Simulation::run() {
  const TimeSettings& span = state_.settings().time;
  if (!span.has_end) {
    refuse("time.end: missing; give the time at which the run ends, or inf for the steady state");
  }
  // A host that listens to no warning does not pay for the estimate that they need.
  const bool warns = state_.comm().any(state_.log().reads(Log::Level::warning));
  if (warns) Accuracy(state_).watch();
  if (outcome() == Outcome::unfinished) driver_.drive(span.end, Driver::Steps::all);
  if (warns || state_.settings().adaptation.rtol) Accuracy(state_).judge_result();
  write_output();
}

void Simulation::step() {
  if (outcome() != Outcome::unfinished) refuse_finished(outcome(), time());
  driver_.drive(state_.settings().time.end, Driver::Steps::one);
  state_.pause();
}

void Simulation::advance(double t) {
  if (!(t >= time())) {
    if (same_time(t, time())) return;
    fail(Status::bad_argument, "cannot advance to t = {}: the solver is at t = {}", t, time());
  }
  Outcome& early_end = state_.progress().early_end;
  if (t == time() || (std::isinf(t) && early_end == Outcome::steady)) return;
  if (early_end == Outcome::stopped) refuse_finished(early_end, time());
  early_end = Outcome::unfinished;
  driver_.drive_column(t);
  if (time() == t) return;
  driver_.drive(t, Driver::Steps::all);
  state_.progress().column.end_advance();
  state_.pause();
}

void Simulation::write_output() {
  state_.tell_warnings();
  outputs_.finish();
  checkpoints_.save_if_asked();
}

void Simulation::overwrite(const std::vector<double>& u) {
  Integrator& integrator = state_.integrator_to_change();
  if (time() == state_.settings().time.start) {
    integrator.start(time(), u);
    state_.progress().spectrum = {};
    Accuracy(state_).start_from_solution();
  } else {
    integrator.overwrite(u);
  }
  if (Tangents* tangents = state_.engine().tangents()) tangents->solution_set();
  state_.progress().state_changed();
}

void Simulation::set_solution(const double* whole) {
  overwrite(context().space.localise(whole, context().unknowns()));
}

void Simulation::set_unknown(int unknown, const double* whole) {
  const std::vector<double> own = context().space.localise(whole);
  std::vector<double> u = state_.solution();
  const std::size_t width = context().unknowns();
  for (std::size_t node = 0; node < own.size(); ++node) u[node * width + unknown] = own[node];
  overwrite(u);
}

void Simulation::set_parameter(int index, double value) {
  state_.prefetch_column();  // an advance is likely to follow
  const bool changes = state_.inputs().parameters[index] != value;
  state_.set_parameter(index, value);
  if (changes) state_.progress().state_changed();
  if (changes && has_tangents()) tangents().parameter_set(index);
}

void Simulation::set_field(const std::string& name, FieldSettings field) {
  Inputs inputs = state_.inputs();
  inputs.fields[name] = std::make_shared<const FieldSettings>(std::move(field));
  state_.set_inputs(std::move(inputs));
  state_.progress().state_changed();
  if (has_tangents()) tangents().data_replaced();
  Accuracy(state_).forget_step();
}

void Simulation::set_table(const std::string& name, const std::vector<double>& x,
                           const std::vector<double>& y) {
  Amendments amendments(state_.pool());
  amendments.set_table(name, x, y);
  std::shared_ptr<EnginePool> pool = amendments.pool();
  if (!pool) return;
  state_.amend(std::move(pool), state_.inputs());
}

Settings Simulation::current_settings() const {
  Settings settings = state_.settings();
  for (const auto& [name, field] : state_.inputs().fields) settings.fields[name] = *field;
  const Model& model = state_.blueprint().model;
  const auto take = [&](const dsl::Scope& scope, std::map<std::string, Definition>& definitions) {
    for (auto& [name, definition] : definitions) {
      if (!std::holds_alternative<double>(definition)) continue;
      definition = state_.inputs().given[scope.parameters.at(name)];
    }
  };
  take(model.scope, settings.definitions);
  for (std::size_t r = 0; r < settings.regions.size(); ++r) {
    take(model.regions[r].scope, settings.regions[r].definitions);
  }
  return settings;
}

Study Simulation::study(Study::Kind kind, const StudyHooks& hooks) {
  state_.tell_warnings();
  Settings settings = state_.settings();
  for (const auto& [name, field] : state_.inputs().fields) settings.fields[name] = *field;
  Model model = context().model;
  model.parameters = state_.inputs().given;
  return run_study(kind, {settings, model, context().space, context().fields}, hooks);
}

RunSnapshot Simulation::snapshot() { return {state_.problem(), state_.save(), outputs_.mark()}; }

void Simulation::rewind(const RunSnapshot& snapshot) {
  if (snapshot.problem != state_.problem()) {
    fail(Status::bad_argument, "the snapshot is of a solver that was made from another problem");
  }
  state_.restore(snapshot.state);
  outputs_.rewind(snapshot.output);
}

double Simulation::report(int index) {
  Engine& engine = state_.engine();
  return engine.reports().value(index, time(), state_.solution());
}

Tangents& Simulation::tangents() {
  if (!has_tangents()) fail(Status::bad_argument, "the problem has no sensitivity.parameters");
  return *state_.engine().tangents();
}

Tangents::Slope Simulation::slope_of(int report) {
  return [this, report](const Direction& direction) {
    return state_.engine().reports().slope(report, time(), state_.solution(), direction);
  };
}

double Simulation::sensitivity(int report, int parameter) {
  return slope_of(report)(tangents().direction(parameter));
}

const SpectrumRange& Simulation::spectrum_range() {
  Progress& progress = state_.progress();
  if (!progress.ellipticity_checked) progress.spectrum.include(state_.integrator().spectrum());
  return progress.spectrum;
}

}  // namespace paraflux
