#include "lib/simulation/accuracy.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "lib/adapt/conserve.h"
#include "lib/adapt/first_mesh.h"
#include "lib/adapt/space_error.h"
#include "lib/mesh/build.h"

namespace paraflux {

struct MeshAccount::Values {
  ErrorRecord error;
  Governor governor;
  std::optional<Refinement> next;  // for the next step
  /// While the state is still the initial data, which a new mesh takes from their formulas.
  std::optional<std::vector<double>> first_parameters;
};

MeshAccount::MeshAccount() : values_(std::make_unique<Values>()) {}
MeshAccount::MeshAccount(const MeshAccount& other)
    : values_(std::make_unique<Values>(*other.values_)) {}
MeshAccount::~MeshAccount() = default;

MeshAccount& MeshAccount::operator=(const MeshAccount& other) {
  if (this != &other) *values_ = *other.values_;
  return *this;
}

namespace {

constexpr const char* error_prefix = "error.";

std::shared_ptr<const FieldSettings> field_in_use(const Blueprint& blueprint,
                                                  const ReplacedFields& replaced,
                                                  const std::string& name) {
  const auto found = replaced.find(name);
  if (found != replaced.end()) return found->second;
  return {blueprint.settings, &blueprint.settings->fields.at(name)};
}

SpaceError& estimator(RunState& state) {
  Engine& engine = state.engine();
  if (!engine.space_error()) {
    const Context& context = engine.context();
    Discrete problem{context.model, context.space, context.fields, {}};
    for (const std::string& name : context.model.field_names) {
      problem.field_settings.push_back(
          field_in_use(state.blueprint(), state.inputs().fields, name));
    }
    engine.space_error() = std::make_shared<SpaceError>(std::move(problem), engine.integrator());
  }
  return *engine.space_error();
}

Refinement refinement_of(const EnginePool& pool) {
  if (pool.refinement()) return *pool.refinement();
  const Blueprint& blueprint = pool.blueprint();
  std::optional<Refinement> coarsest;
  blueprint.comm.agree([&] { coarsest = Refinement::coarsest(*blueprint.settings); });
  return coarsest.value_or(Refinement{});
}

/// Carries the fields along.
std::shared_ptr<EnginePool> pool_on(const Refinement& next, const Refinement& present,
                                    const Blueprint& blueprint, ReplacedFields& fields) {
  const int degree = blueprint.settings->degree;
  for (const std::string& name : blueprint.model.field_names) {
    const auto given = field_in_use(blueprint, fields, name);
    if (auto carried = carry_field(given, present, next, degree); carried != given) {
      fields[name] = std::move(carried);
    }
  }
  auto mesh = std::make_shared<const Mesh>(next.part(degree, blueprint.comm));
  Model model = next.model(blueprint.model, *mesh);
  return std::make_shared<EnginePool>(
      Blueprint{blueprint.settings, std::move(mesh), std::move(model), blueprint.comm},
      Statistics(), std::make_shared<const Refinement>(next));
}

/// The last step's polynomial moves with the solution, so that it still predicts the next step.
Memento carried_state(Memento memento, const Discrete& from, const Forest& old_forest,
                      const Context& context, const Forest& forest) {
  const Discrete to{context.model, context.space, context.fields, {}};
  const MeshTransfer transfer(old_forest, from.space, forest, to.space);
  const std::vector<double> old_u = memento.nodal.at("u");
  const std::vector<double> u = carry_solution(from, to, make_rows(to.model, to.space), transfer,
                                               memento.numbers.at("t")[0], old_u);
  memento.nodal.erase("time_term");  // a load, which cannot be interpolated
  for (auto& [name, values] : memento.nodal) {
    if (name == "u") {
      values = u;
    } else if (name == "start" || name.rfind("stage", 0) == 0) {
      for (std::size_t i = 0; i < values.size(); ++i) values[i] -= old_u[i];
      values = transfer(values, to.unknowns());
      for (std::size_t i = 0; i < values.size(); ++i) values[i] += u[i];
    } else {
      values = transfer(values, to.unknowns());
    }
  }
  return memento;
}

}  // namespace

void Accuracy::start() {
  const double t = state_.time();
  account().error = ErrorRecord::from_initial_data(t, state_.inputs().parameters);
  if (!adapts()) return;
  account().first_parameters = state_.inputs().parameters;
  account().governor = Governor(t);
  const Settings& settings = state_.settings();
  Refinement present;
  const NextMesh first = state_.timed(Phase::mesh, [&] {
    present = refinement_of(state_.pool());
    return plan_first_mesh(present, estimator(state_).problem(), t,
                           settings.adaptation.rtol.value_or(1),
                           node_limit(settings, state_.comm()));
  });
  start_on(first.refinement, present);
  note_plan(first);
}

void Accuracy::start_on(const Refinement& next, const Refinement& present) {
  const double t = state_.time();
  Inputs inputs = state_.inputs();
  auto pool = state_.timed(
      Phase::mesh, [&] { return pool_on(next, present, state_.blueprint(), inputs.fields); });
  state_.start_on(std::move(pool), std::move(inputs));
  account().error = ErrorRecord::from_initial_data(t, state_.inputs().parameters);
}

void Accuracy::start_from_solution() {
  const bool is_watched = account().error.is_watched;
  account().error = ErrorRecord::from_state(state_.time(), state_.solution());
  account().error.is_watched = is_watched;
  account().first_parameters.reset();
}

void Accuracy::forget_step() { account().error.passage.reset(); }

void Accuracy::watch() { account().error.is_watched = true; }

bool Accuracy::is_watched() const { return (*state_.progress().mesh).error.is_watched; }

void Accuracy::pass_unwatched() {
  std::optional<Passage>& passage = account().error.passage;
  if (!passage) passage.emplace();
  passage->parameters = state_.inputs().parameters;
  passage->was_watched = false;
}

void Accuracy::note_plan(const NextMesh& next) {
  account().governor.planned(next.error, next.share_ahead);
  if (next.error <= 1) return;
  state_.warn(fmt::format(
      "space.max_nodes: {} nodes are too few for space.rtol = {}, so the run goes on with that "
      "many; see error.space. Raise space.max_nodes, space.degree or space.rtol",
      node_limit(state_.settings(), state_.comm()), state_.settings().adaptation.rtol.value_or(0)));
}

void Accuracy::move_to(const Refinement& next, const Refinement& present) {
  SpaceError& old = estimator(state_);
  Inputs inputs = state_.inputs();
  LeafValues corrected;
  auto pool = state_.timed(Phase::mesh, [&] {
    corrected = old.hand_over(account().error, *present.forest);
    return pool_on(next, present, state_.blueprint(), inputs.fields);
  });
  const Memento memento = state_.engine().save();
  state_.move_to(std::move(pool), std::move(inputs), [&](const Context& context) {
    return carried_state(memento, old.problem(), *present.forest, context, *next.forest);
  });
  state_.timed(Phase::mesh, [&] {
    estimator(state_).take_over(account().error, corrected, *present.forest, *next.forest);
  });
}

Outlook Accuracy::with_estimate(Outlook outlook) const {
  if (adapts() && !reads_steady_state_ && outlook.reads == Outlook::Reads::outputs) {
    outlook.reads = Outlook::Reads::step_ends;
  }
  return outlook;
}

double Accuracy::before_step(double limit, double target, const Outlook& outlook) {
  if (!adapts()) return limit;
  if (const std::optional<Refinement> next = account().next) {
    const Refinement present = refinement_of(state_.pool());
    if (account().first_parameters == state_.inputs().parameters) {
      start_on(*next, present);
      // A fresh start would search for the size of its step again.
      if (rejected_end_ > state_.time() && !reads_steady_state_)
        limit = std::min(limit, rejected_end_);
    } else {
      move_to(*next, present);
    }
    account().next.reset();
    ++state_.progress().remeshes;
    state_.log().write(Log::Level::debug,
                       fmt::format("t = {:.6g}: a new mesh, with {} nodes", state_.time(),
                                   state_.engine().context().space.global_size()));
  }
  before_ = state_.engine().save();
  next_read_ = std::min(target, outlook.next_output);
  reads_steady_state_ = std::isinf(next_read_) && outlook.reads == Outlook::Reads::outputs;
  return limit;
}

bool Accuracy::review_step() {
  const Settings& settings = state_.settings();
  SpaceError& error = estimator(state_);
  MeshAccount::Values& own = account();
  const PhaseTimer timer(state_.engine().statistics(), adapts() ? Phase::mesh : Phase::output);
  if (!adapts()) {
    error.follow(own.error, state_.statistics(), settings.time.end);
    return true;
  }
  SpaceError::Trial trial = error.try_step(own.error);
  const Refinement present = refinement_of(state_.pool());
  Needs needs;
  const Governor::Verdict verdict = own.governor.judge(
      {error.problem(), *present.forest, trial.estimate, trial.scales,
       settings.adaptation.rtol.value_or(1), next_read_, settings.time.end, reads_steady_state_},
      needs);
  const bool retakes = verdict == Governor::Verdict::retake;
  for (std::size_t k = 0; k < trial.scales.size() && state_.log().reads(Log::Level::debug); ++k) {
    state_.log().write(
        Log::Level::debug,
        fmt::format("error of the mesh in {}: {:.2e}, of which {:.2e} within cells{}",
                    error.problem().model.unknowns[k].name,
                    trial.estimate.totals[k] / trial.scales[k],
                    trial.estimate.locals[k] / trial.scales[k], retakes ? "; too large" : ""));
  }
  if (retakes || (verdict == Governor::Verdict::remesh && state_.time() != settings.time.end)) {
    const NextMesh next = plan_mesh(present, error.problem(), needs,
                                    retakes ? before_.nodal.at("u") : state_.solution(),
                                    node_limit(settings, state_.comm()));
    note_plan(next);
    if (next.refinement.forest->outline().packed() != present.forest->outline().packed()) {
      own.next = next.refinement;
    }
  }
  if (retakes && own.next) {
    rejected_end_ = state_.time();
    state_.engine().restore(before_);
    Statistics& statistics = state_.engine().statistics();
    --statistics.steps;
    ++statistics.rejected;
    return false;
  }
  SpaceError::accept(own.error, std::move(trial));
  own.first_parameters.reset();
  return true;
}

double Accuracy::estimate() {
  SpaceError& error = estimator(state_);
  return state_.timed(Phase::output, [&] { return error.value(account().error); });
}

void Accuracy::judge_result() {
  const std::string warning = space_error_warning(estimate(), state_.settings());
  if (!warning.empty()) state_.warn(warning);
  state_.count_seconds();
}

Accuracy::Entries Accuracy::save() {
  Entries entries;
  for (auto& [name, values] : estimator(state_).save(account().error)) {
    entries[error_prefix + name] = std::move(values);
  }
  if (!adapts()) return entries;
  entries["mesh.refinement"] = refinement_of(state_.pool()).forest->outline().packed();
  entries["mesh.governor"] = account().governor.save();
  if (const auto& next = account().next) entries["mesh.next"] = next->forest->outline().packed();
  return entries;
}

std::shared_ptr<EnginePool> Accuracy::pool_for(const Entries& entries,
                                               std::shared_ptr<EnginePool> pool,
                                               ReplacedFields& fields) const {
  if (!adapts()) return pool;
  const Refinement present = refinement_of(state_.pool());
  const auto saved = entries.find("mesh.refinement");
  const Refinement next = saved == entries.end()
                              ? present.with(Outline(present.forest->coarsest().size()))
                              : present.unpack(saved->second);
  if (const auto planned = entries.find("mesh.next"); planned != entries.end()) {
    present.unpack(planned->second);  // so that restore() cannot refuse it
  }
  return pool_on(next, present, pool ? pool->blueprint() : state_.blueprint(), fields);
}

void Accuracy::restore(const Entries& entries) {
  Entries of_error;
  const std::string prefix = error_prefix;
  for (const auto& [name, values] : entries) {
    if (name.rfind(prefix, 0) == 0) of_error[name.substr(prefix.size())] = values;
  }
  account() = {estimator(state_).restore(of_error), Governor(state_.time()), {}, {}};
  if (!adapts()) return;
  if (const auto saved = entries.find("mesh.governor"); saved != entries.end()) {
    account().governor.restore(saved->second, state_.blueprint().model.unknown_count());
  }
  if (const auto planned = entries.find("mesh.next"); planned != entries.end()) {
    account().next = refinement_of(state_.pool()).unpack(planned->second);
  }
}

}  // namespace paraflux
