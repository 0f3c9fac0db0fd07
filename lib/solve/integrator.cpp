#include "lib/solve/integrator.h"

#include <algorithm>
#include <cmath>

#include "lib/parallel/launch.h"
#include "lib/solve/balances.h"
#include "lib/support/error.h"
#include "lib/support/workers.h"
#include "lib/time/dense.h"
#include "lib/time/stepper.h"

namespace paraflux {
namespace {

dsl::Schedule schedule_of(const Model& model, const Mesh& mesh) {
  dsl::Schedule schedule(model.graph, model.evolving_terms(), mesh.lower, mesh.upper);
  schedule.set_parameters(model.parameters);
  return schedule;
}

std::vector<std::optional<double>> atols_of(const Settings& settings) {
  std::vector<std::optional<double>> atols;
  atols.reserve(settings.unknowns.size());
  for (const UnknownSettings& unknown : settings.unknowns) {
    atols.push_back(unknown.atol ? unknown.atol : settings.time.atol);
  }
  return atols;
}

void save_memory(const SystemMemory& memory, Memento& memento) {
  memento.numbers["newton"] = {memory.newton.first_rate, memory.newton.first_size,
                               memory.newton.needs_full_rule ? 1.0 : 0.0};
  memento.numbers["tangent"] = {memory.tangent_size, memory.largest_eigenvalue,
                                memory.storage_fell ? 1.0 : 0.0, memory.ramp_width};
  memento.numbers["warned"] = {memory.warned_of_storage ? 1.0 : 0.0};
  memento.numbers["turnover"] = memory.turnover;
  memento.numbers["peak_flow"] = memory.peak_flow;
}

void restore_memory(const Memento& memento, SystemMemory& memory) {
  const auto entry = [&](const char* name, const std::vector<double>& fallback) {
    const auto found = memento.numbers.find(name);
    const auto is_size = [](double value) { return std::isfinite(value) && value >= 0; };
    const bool fits = found != memento.numbers.end() && found->second.size() == fallback.size() &&
                      std::all_of(found->second.begin(), found->second.end(), is_size);
    return fits ? found->second : fallback;
  };
  const std::vector<double> newton = entry("newton", {1, 1, 0}),
                            tangent = entry("tangent", {1, 0, 0, 0});
  if (newton[1] > 0) memory.newton = {newton[0], newton[1], newton[2] != 0};
  memory.tangent_size = tangent[0];
  memory.largest_eigenvalue = tangent[1];
  memory.storage_fell = tangent[2] != 0;
  memory.ramp_width = tangent[3];
  memory.warned_of_storage = entry("warned", {0})[0] != 0;
  memory.turnover = entry("turnover", memory.turnover);
  memory.peak_flow = entry("peak_flow", memory.peak_flow);
}

}  // namespace

struct Integrator::State::Values {
  StepperState stepper;
  SystemMemory system;
  std::vector<Balance> balances, previous_balances;
};

Integrator::State::State() : values_(std::make_unique<Values>()) {}
Integrator::State::State(const State& other) : values_(std::make_unique<Values>(*other.values_)) {}
Integrator::State::~State() = default;

Integrator::State& Integrator::State::operator=(const State& other) {
  if (this != &other) *values_ = *other.values_;
  return *this;
}

struct Integrator::Parts {
  Parts(const Settings& given, Model& equations, const Space& space,
        const std::vector<Field>& fields, Statistics& counters, Hooks given_hooks)
      : model(equations),
        statistics(counters),
        hooks(std::move(given_hooks)),
        workers(given.solver.threads),
        setting_up(workers),
        schedule(schedule_of(equations, space.mesh())),
        system(given, equations, space, fields, statistics, hooks),
        stepper(system, schedule, given.time, atols_of(given), statistics, hooks) {
    clear_balances();
    setting_up.reset();
  }

  const SolvedStep& last() const {
    const SolvedStep& solved = stepper.path().last;
    if (solved.step.tableau == nullptr) fail(Status::bad_argument, "no step has been taken");
    return solved;
  }

  std::vector<double> nodal(const std::vector<double>& rows) const {
    return system.rows().to_nodal(rows.data());
  }
  std::vector<double> by_rows(const std::vector<double>& values) const {
    return system.rows().from_nodal(values.data());
  }
  std::vector<double> constrained(double t, std::vector<double> rows) {
    Constraints& constraints = system.discretisation().constraints();
    if (constraints.empty()) return rows;
    Array<double> padded(rows.begin(), rows.end());
    constraints.project(t, padded.data());
    return {padded.begin(), padded.end()};
  }
  /// To be called after every change of the state.
  void publish() {
    const RowMap& rows = system.rows();
    const std::vector<double>& u = stepper.path().u;
    solution.resize(static_cast<std::size_t>(rows.space().size()) * rows.unknowns());
    double* next = solution.data();
    for (int node = 0; node < rows.space().size(); ++node) {
      for (int k = 0; k < rows.unknowns(); ++k) *next++ = u[rows.row(node, k)];
    }
    spectrum_known = false;
  }

  void clear_balances() {
    const std::vector<double> zeros(model.parts.size());
    balances.assign(model.unknowns.size(), {0, 0, 0, zeros, zeros});
  }

  /// For work on the last step that counts only by its time.
  template <typename Work>
  void uncounted(const Work& work) {
    const Workers::Scope scope(workers);
    const Statistics before = statistics;
    work();
    const auto seconds = statistics.seconds;
    statistics = before;
    statistics.seconds = seconds;
  }

  /// Solves with the Jacobian for a step of this length.
  double solve(double span, const double* f, double relative, double* dx) {
    Step step = last().step;
    step.tau = span;
    double error = 0;
    uncounted(
        [&] { error = system.jacobian().solve_aside(step, f, relative, stepper.norm(), dx); });
    return error;
  }

  const Model& model;
  Statistics& statistics;
  Hooks hooks;
  Workers workers;
  std::optional<Workers::Scope> setting_up;
  dsl::Schedule schedule;
  StageSystem system;
  Stepper stepper;
  std::vector<double> solution;  // nodal
  std::vector<Balance> balances, previous_balances;
  bool spectrum_known = false;  // the system measured it with the last step
};

Integrator::Integrator(const Settings& settings, Model& model, const Space& space,
                       const std::vector<Field>& fields, Statistics& statistics, Hooks hooks) {
  require_mpi_not_finalised();
  parts_ = std::make_unique<Parts>(settings, model, space, fields, statistics, std::move(hooks));
}

Integrator::~Integrator() = default;

void Integrator::set_hooks(Hooks hooks) { parts_->hooks = std::move(hooks); }

void Integrator::start(double t, const std::vector<double>& u) {
  const Workers::Scope scope(parts_->workers);
  parts_->stepper.start(t, parts_->constrained(t, parts_->by_rows(u)));
  parts_->publish();
  parts_->system.restore(parts_->system.fresh_memory());
  parts_->clear_balances();
}

void Integrator::overwrite(const std::vector<double>& u) {
  parts_->stepper.jump(time(), parts_->by_rows(u));
  parts_->publish();
  parts_->system.forget();
}

void Integrator::data_changed() {
  parts_->schedule.set_parameters(parts_->model.parameters);
  parts_->system.refresh();
  parts_->stepper.jump(time(), parts_->stepper.path().u);
  parts_->spectrum_known = false;
}

void Integrator::step(double limit, const Outlook& outlook) {
  require_mpi_not_finalised();
  const Workers::Scope scope(parts_->workers);
  parts_->stepper.step(limit, outlook);
  parts_->publish();
  parts_->previous_balances = parts_->balances;
  book_last_step(parts_->system, parts_->stepper.path(), parts_->balances);
  parts_->spectrum_known = true;
}

void Integrator::undo() {
  parts_->stepper.jump(previous_time(), parts_->stepper.path().previous_u);
  parts_->publish();
  parts_->balances = parts_->previous_balances;
}

bool Integrator::steady() {
  const Workers::Scope scope(parts_->workers);
  return parts_->stepper.steady();
}

double Integrator::time() const { return parts_->stepper.path().t; }

const std::vector<double>& Integrator::solution() const { return parts_->solution; }

const Balance& Integrator::balance(int unknown) const { return parts_->balances.at(unknown); }

Spectrum Integrator::spectrum() {
  if (parts_->spectrum_known) return parts_->system.last_spectrum();
  const std::vector<double>& rows = parts_->stepper.path().u;
  const Array<double> u(rows.begin(), rows.end());
  return parts_->system.spectrum(time(), u.data());
}

double Integrator::previous_time() const {
  const Step& step = parts_->stepper.path().last.step;
  return step.tableau != nullptr ? step.t : time();
}

const Tableau& Integrator::tableau() const { return parts_->stepper.tableau(); }

std::vector<double> Integrator::interpolate(double t) {
  if (t == time()) return solution();
  const SolvedStep& last = parts_->last();
  const Step& step = last.step;
  std::vector<double> u = last.combine(DenseBasis(*step.tableau).at((t - step.t) / step.tau));
  StageSystem& system = parts_->system;
  const RowRuns& runs = system.runs();
  if (system.has_moving_constraints()) {
    std::copy_n(system.fixed_values(std::max(t, step.start_time)), runs.size - runs.first_fixed,
                u.begin() + runs.first_fixed);
  }
  return parts_->nodal(parts_->constrained(std::max(t, step.start_time), std::move(u)));
}

std::vector<double> Integrator::stage(int i) const {
  const SolvedStep& last = parts_->last();
  return parts_->nodal(last.combine(selection(last.step.stages(), i)));
}

std::vector<double> Integrator::stage_rate(int i) const {
  const SolvedStep& last = parts_->last();
  return parts_->nodal(last.combine(differentiation(last.step).row(i)));
}

const RowMap& Integrator::rows() const { return parts_->system.rows(); }

Discretisation& Integrator::discretisation() { return parts_->system.discretisation(); }

StageSystem& Integrator::system() { return parts_->system; }

void Integrator::refresh_discretisation() { parts_->system.refresh_terms(); }

const Step& Integrator::last_step() const { return parts_->last().step; }

const double* Integrator::last_stages() const { return parts_->last().stages.data(); }

void Integrator::renew_jacobian() {
  StageJacobian& jacobian = parts_->system.jacobian();
  if (discretisation().forms().nonlinear_in_gradient) jacobian.forget();  // and so its tempering
  parts_->uncounted([&] {
    jacobian.update(last_step(), last_stages(), JacobianQuality::current, parts_->stepper.norm());
    jacobian.follow_bounds();
  });
}

double Integrator::correct(const double* f, double relative, double* dx) {
  return parts_->solve(last_step().tau, f, relative, dx);
}

bool Integrator::solve_linearised(double span, double tolerance, std::vector<double>& load) {
  Array<double> f(parts_->last().stages.size()), x(f.size());
  std::transform(load.begin(), load.begin() + std::min(load.size(), f.size()), f.begin(),
                 std::negate());
  if (!system().jacobian().fits(last_step()) || discretisation().constraints().has_bounds()) {
    system().put_on(last_step());
    // A residual finds the held rows.
    parts_->uncounted([&] { discretisation().residual(last_step(), last_stages(), x.data()); });
    renew_jacobian();
  }
  const double error = parts_->solve(span, f.data(), tolerance, x.data());
  load.assign(x.begin(), x.end());
  return !std::isnan(error);
}

std::vector<double> Integrator::linearised_storage(const std::vector<double>& e) const {
  std::vector<double> product(e.size());
  for (int row = 0; row < rows().halo().owned(); ++row) {
    product[row] =
        parts_->system.jacobian().entries().mass_product(row, last_step().stages() - 1, e.data());
  }
  return product;
}

void Integrator::save(State& state) const {
  State::Values& values = *state.values_;
  values.stepper = parts_->stepper.state();
  parts_->system.save(values.system);
  values.balances = parts_->balances;
  values.previous_balances = parts_->previous_balances;
}

void Integrator::restore(const State& state) {
  const State::Values& values = *state.values_;
  parts_->stepper.restore(values.stepper);
  parts_->system.restore(values.system);
  parts_->balances = values.balances;
  parts_->previous_balances = values.previous_balances;
  parts_->publish();
}

void Integrator::forget_solvers() { parts_->system.jacobian().forget_solvers(); }

Memento Integrator::save() const {
  Memento memento = parts_->stepper.save();
  for (auto& [name, values] : memento.nodal) values = parts_->nodal(values);
  save_balances(parts_->balances, memento);
  SystemMemory memory;
  parts_->system.save(memory);
  save_memory(memory, memento);
  return memento;
}

void Integrator::restore(const Memento& memento) {
  const std::size_t size = static_cast<std::size_t>(rows().space().size()) * rows().unknowns();
  Memento by_rows{memento.numbers, {}};
  for (const auto& [name, values] : memento.nodal) {
    if (values.size() == size) by_rows.nodal[name] = parts_->by_rows(values);
  }
  parts_->stepper.restore(by_rows);
  parts_->publish();
  parts_->clear_balances();
  restore_balances(memento, parts_->balances);
  SystemMemory memory = parts_->system.fresh_memory();
  restore_memory(memento, memory);
  parts_->system.restore(memory);
}

}  // namespace paraflux
