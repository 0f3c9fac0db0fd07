#include "lib/simulation/run_state.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "lib/analysis/trial.h"
#include "lib/columns/column_model.h"
#include "lib/support/error.h"
#include "lib/support/prefetch.h"

namespace paraflux {
namespace {

constexpr std::size_t most_warnings = 100;
constexpr std::size_t account_prefix = 320;  // the bytes of a MeshAccount that a column step reads

/// In one dimension, k(u) has the right shape for a flux.
std::optional<std::string> missing_gradient(const Blueprint& blueprint, int unknown) {
  const Model& model = blueprint.model;
  for (const Region& region : model.regions) {
    const Equation& equation = region.equations[unknown];
    bool reads_own = false, reads_gradient = false;
    for (const dsl::Node component : equation.flux) {
      reads_own = reads_own || model.graph.depends_on(component, {dsl::Input::u, unknown});
      reads_gradient = reads_gradient || (model.graph.inputs(component) & mask(dsl::Input::p)) != 0;
    }
    if (!reads_own || reads_gradient) continue;
    const std::string gradient =
        blueprint.settings->is_system ? "grad(" + model.unknowns[unknown].name + ")" : "p";
    return fmt::format("{0} does not read {1}, so nothing diffuses; is \"* {1}\" missing?",
                       equation.flux_key, gradient);
  }
  return std::nullopt;
}

std::vector<std::string> warnings_of(const Blueprint& blueprint) {
  std::vector<std::string> warnings = blueprint.mesh->warnings;
  warnings.insert(warnings.end(), blueprint.model.warnings.begin(), blueprint.model.warnings.end());
  for (int unknown = 0; unknown < blueprint.model.unknown_count(); ++unknown) {
    if (auto warning = missing_gradient(blueprint, unknown)) warnings.push_back(*warning);
  }
  return warnings;
}

void load(const KeptState& kept, Engine& engine) {
  if (kept.column.is_ahead) {
    engine.integrator().restore(
        memento_of(*kept.pool->column_model(), kept.column, kept.t, kept.solution));
    if (!kept.column.continues) engine.integrator().data_changed();
    return;
  }
  engine.integrator().restore(kept.integrator);
  if (Tangents* tangents = engine.tangents()) tangents->restore(kept.tangents);
}

}  // namespace

RunState::RunState(std::shared_ptr<EnginePool> pool, Log& log, std::function<void()> poll)
    : problem_(pool->blueprint().settings), log_(log), poll_(std::move(poll)) {
  const EnginePool::Admission admission = pool->admit();
  borrows_ = admission.borrows;
  now_.statistics = admission.work;
  now_.inputs.parameters = now_.inputs.given = pool->blueprint().model.parameters;
  now_.pool = std::move(pool);
}

const Statistics& RunState::statistics() const {
  return loaded_ ? engine_->statistics() : now_.statistics;
}

double RunState::time() const { return loaded_ ? engine_->integrator().time() : now_.t; }

const std::vector<double>& RunState::solution() const {
  return loaded_ ? engine_->integrator().solution() : now_.solution;
}

const Balance& RunState::balance(int unknown) {
  return now_.column.is_ahead ? now_.column.balance : integrator().balance(unknown);
}

Integrator::Hooks RunState::hooks() {
  Integrator::Hooks hooks;
  hooks.poll = poll_;
  hooks.warn = [this](const std::string& line) { warn(line); };
  if (log_.reads(Log::Level::debug)) {
    hooks.log =
        hooks.trace = [this](const std::string& line) { log_.write(Log::Level::debug, line); };
  }
  return hooks;
}

void RunState::keep(KeptState& kept) const {
  const Integrator& own = engine_->integrator();
  own.save(kept.integrator);
  if (const Tangents* tangents = engine_->tangents()) tangents->save(kept.tangents);
  kept.t = own.time();
  kept.solution = own.solution();
}

std::unique_ptr<Engine> RunState::make_engine(const Blueprint& blueprint, const Inputs& inputs) {
  auto engine = std::make_unique<Engine>(blueprint, inputs, statistics());
  engine->integrator().set_hooks(hooks());
  return engine;
}

Engine& RunState::layout() {
  if (!engine_ && borrows_) {
    engine_ = now_.pool->borrow();
    if (engine_) engine_->integrator().set_hooks(hooks());
  }
  if (!engine_) {
    std::unique_ptr<Engine> engine = make_engine(blueprint(), now_.inputs);
    // An engine that changes its inputs must have some state to carry over.
    if (has_state_) load(now_, *engine);
    now_.statistics = engine->statistics();
    engine_ = std::move(engine);
  }
  return *engine_;
}

Engine& RunState::engine() {
  if (loaded_) return *engine_;
  layout().bind(now_.inputs);
  engine_->statistics() = now_.statistics;
  load(now_, *engine_);
  if (inputs_changed_ && !now_.column.is_ahead) engine_->integrator().data_changed();
  loaded_ = true;
  return *engine_;
}

Integrator& RunState::integrator_to_change() {
  integrator().set_hooks(hooks());  // the level of the log may have changed
  engine_has_moved();
  return integrator();
}

void RunState::engine_has_moved() {
  loaded_ = changed_ = true;
  now_.column.is_ahead = false;
}

void RunState::unload() {
  if (!loaded_) return;
  if (changed_) keep(now_);
  has_state_ = true;
  inputs_changed_ = inputs_changed_ && !changed_;
  now_.statistics = engine_->statistics();
  loaded_ = changed_ = false;
}

void RunState::release() {
  if (!borrows_ || !engine_) return;
  unload();
  now_.pool->give_back(std::move(engine_));
}

columns::Column RunState::lend_column(const columns::ColumnModel& model) {
  columns::ColumnState& column = now_.column;
  if (!column.is_ahead) take_over(integrator(), column);
  if (!column.fields && model.terms().reads_fields()) {
    const Context& context = engine().context();
    column.fields = std::make_shared<const std::vector<double>>(
        model.terms().sample(context.fields, context.space));
  }
  unload();
  return {&now_.t,          &now_.solution,         &column, &now_.progress.column,
          &now_.statistics, &now_.inputs.parameters};
}

void RunState::prefetch_column() {
  const columns::ColumnState& column = now_.column;
  if (!column.is_ahead) return;
  for (const std::vector<double>* values : std::initializer_list<const std::vector<double>*>{
           &now_.inputs.parameters, &now_.inputs.given, &now_.solution, &column.uniforms,
           &column.balance.inflow, &column.balance.inflow_rate, &column.stages}) {
    prefetch(values->data(), values->size() * sizeof(double));
  }
  prefetch(&*now_.progress.mesh, account_prefix);
}

const columns::ColumnModel* RunState::column_model() const {
  return now_.column.is_ahead ? now_.pool->column_model() : nullptr;
}

void RunState::pause() {
  if (borrows_ || !now_.pool->can_lend()) return;
  integrator().save(now_.integrator);
  integrator().restore(now_.integrator);
}

void RunState::count_seconds() {
  const auto& seconds = statistics().seconds;
  now_.progress.seconds = std::accumulate(seconds.begin(), seconds.end(), 0.0);
}

void RunState::start_engine(Engine& engine, double t, const std::vector<double>& u) {
  engine.integrator().start(t, u);
  if (Tangents* tangents = engine.tangents()) {
    tangents->start([&] { return initial_values(t, engine.context()); });
    for (const std::string& warning : tangents->warnings()) warn(warning);
  }
}

void RunState::start_on(std::shared_ptr<EnginePool> pool, Inputs inputs) {
  std::unique_ptr<Engine> engine = make_engine(pool->blueprint(), inputs);
  const double t = settings().time.start;
  start_engine(*engine, t, initial_values(t, engine->context()));
  replace_engine(std::move(pool), std::move(engine));
  now_.inputs = std::move(inputs);
  engine_has_moved();
}

void RunState::start() {
  Inputs inputs = now_.inputs;
  inputs.parameters = inputs.given;
  Engine& engine = layout();
  if (!loaded_) engine.statistics() = now_.statistics;
  const double t = settings().time.start;
  try {
    const PhaseTimer timer(engine.statistics(), Phase::setup);
    engine.bind(inputs);
    const std::vector<double> u = initial_values(t, engine.context());
    now_.progress = {};
    now_.progress.holding.resize(settings().events.size());
    now_.progress.warnings = warnings_of(blueprint());
    warnings_told_ = 0;
    start_engine(engine, t, u);
    now_.progress.set_up_warnings = now_.progress.warnings.size();
  } catch (const Error&) {
    engine.bind(now_.inputs);
    throw;
  }
  now_.inputs = std::move(inputs);
  engine_has_moved();
  count_seconds();
}

void RunState::restart() {
  start();
  engine_->statistics() = {};
  count_seconds();
}

void RunState::set_inputs(Inputs inputs) {
  if (inputs.parameters != now_.inputs.parameters || inputs.fields != now_.inputs.fields) {
    if (now_.column.is_ahead) unload();
    layout().bind(inputs);
    (loaded_ ? changed_ : inputs_changed_) = true;
    now_.column.continues = false;
    if (inputs.fields != now_.inputs.fields) now_.column.fields.reset();
  }
  now_.inputs = std::move(inputs);
}

void RunState::set_parameter(int index, double value) {
  const columns::ColumnModel* column = column_model();
  if (column == nullptr || column->may_refuse(index)) {
    Inputs inputs = now_.inputs;
    inputs.parameters[index] = inputs.given[index] = value;
    return set_inputs(std::move(inputs));
  }
  if (now_.inputs.parameters[index] != value) {
    unload();
    now_.column.continues = false;
  }
  now_.inputs.parameters[index] = now_.inputs.given[index] = value;
}

void RunState::replace_engine(std::shared_ptr<EnginePool> pool, std::unique_ptr<Engine> engine) {
  if (pool->blueprint().mesh != blueprint().mesh) ++mesh_revision_;
  if (borrows_ && engine_) now_.pool->give_back(std::move(engine_));
  engine_ = std::move(engine);
  now_.pool = std::move(pool);
  borrows_ = false;
}

void RunState::move_to(std::shared_ptr<EnginePool> pool, Inputs inputs,
                       const std::function<Memento(const Context&)>& memento) {
  if (pool && pool != now_.pool) {
    std::unique_ptr<Engine> engine = make_engine(pool->blueprint(), inputs);
    engine->restore(memento(engine->context()));
    replace_engine(std::move(pool), std::move(engine));
  } else {
    const Memento state = memento(engine().context());
    engine_->bind(inputs);
    engine_->restore(state);
  }
  now_.inputs = std::move(inputs);
  engine_has_moved();
}

void RunState::amend(std::shared_ptr<EnginePool> pool, Inputs inputs) {
  std::unique_ptr<Engine> next = make_engine(pool->blueprint(), inputs);
  next->restore(engine().save());
  next->integrator().data_changed();
  replace_engine(std::move(pool), std::move(next));
  now_.inputs = std::move(inputs);
  engine_has_moved();
  now_.progress.state_changed();
}

void RunState::set_progress(Progress progress, const Statistics& counters) {
  progress.set_up_warnings = now_.progress.set_up_warnings;
  progress.warnings = std::move(now_.progress.warnings);
  progress.warnings.resize(progress.set_up_warnings);
  warnings_told_ = std::min(warnings_told_, progress.set_up_warnings);
  now_.progress = std::move(progress);
  Statistics& own = engine().statistics();
  const auto seconds = own.seconds;
  own = counters;
  own.seconds = seconds;
  count_seconds();
}

KeptState RunState::save() {
  if (now_.column.is_ahead) {
    unload();
    return now_;
  }
  Integrator& own = integrator_to_change();
  KeptState saved{now_.pool, now_.inputs, {}, 0, {}, statistics(), now_.progress};
  keep(saved);
  own.restore(saved.integrator);  // so that it goes on as it will after restore()
  own.forget_solvers();
  return saved;
}

void RunState::restore(const KeptState& saved) {
  warnings_told_ = std::min(warnings_told_, saved.progress.warnings.size());
  if (saved.column.is_ahead && saved.pool == now_.pool) {
    unload();
    now_ = saved;
    return;
  }
  if (saved.pool != now_.pool) {
    std::unique_ptr<Engine> engine = make_engine(saved.pool->blueprint(), saved.inputs);
    load(saved, *engine);
    replace_engine(saved.pool, std::move(engine));
  } else {
    layout().bind(saved.inputs);
    load(saved, *engine_);
  }
  engine_->integrator().forget_solvers();
  engine_->statistics() = saved.statistics;
  now_.inputs = saved.inputs;
  now_.progress = saved.progress;
  engine_has_moved();
}

void RunState::start_as_clone(std::shared_ptr<const Settings> problem, const KeptState& saved) {
  problem_ = std::move(problem);
  now_ = saved;
  has_state_ = true;
  engine();
}

void RunState::warn(const std::string& text) {
  std::vector<std::string>& warnings = now_.progress.warnings;
  if (warnings.size() > most_warnings) return;
  if (std::find(warnings.begin(), warnings.end(), text) != warnings.end()) return;
  warnings.push_back(warnings.size() < most_warnings ? text : "further warnings are left out");
  tell_warnings();
}

void RunState::tell_warnings() {
  const std::vector<std::string>& warnings = now_.progress.warnings;
  while (warnings_told_ < warnings.size() && log_.reads(Log::Level::warning)) {
    log_.write(Log::Level::warning, warnings[warnings_told_++]);
  }
}

}  // namespace paraflux
