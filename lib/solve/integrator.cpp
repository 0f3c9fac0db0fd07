#include "lib/solve/integrator.h"

#include <algorithm>
#include <numeric>

#include "lib/parallel/launch.h"
#include "lib/solve/stage_system.h"
#include "lib/support/error.h"
#include "lib/time/dense.h"
#include "lib/time/stepper.h"

namespace paraflux {
namespace {

dsl::Schedule schedule_of(const Model& model, const Mesh& mesh) {
  dsl::Schedule schedule(model.graph, model.evolving_terms(), mesh.lower, mesh.upper);
  schedule.set_parameters(model.parameters);
  return schedule;
}

}  // namespace

struct Integrator::Parts {
  Parts(const Settings& settings, Model& equation, const Space& space,
        const std::vector<Field>& fields, Statistics& statistics, Hooks hooks)
      : model(equation),
        schedule(schedule_of(equation, space.mesh())),
        system(settings, equation, space, fields, statistics),
        stepper(system, schedule, settings.time, statistics, std::move(hooks)) {}

  const SolvedStep& last() const {
    if (stepper.last().step.tableau == nullptr)
      fail(Status::bad_argument, "no step has been taken");
    return stepper.last();
  }

  std::vector<double> nodal(const std::vector<double>& rows) const {
    return system.rows().to_nodal(rows.data());
  }
  std::vector<double> by_rows(const std::vector<double>& values) const {
    return system.rows().from_nodal(values.data());
  }
  void publish() { solution = nodal(stepper.solution()); }

  void clear_balance() {
    balance = {};
    balance.inflow.resize(model.parts.size());
    balance.inflow_rate.resize(model.parts.size());
  }

  /// Integrates the last step's flows by the method's own weights.
  void add_to_balance() {
    const Step& step = stepper.last().step;
    const Flows& flows = system.last_flows();
    const auto integral = [&](const StageNumbers& rates) {
      return step.tau *
             std::inner_product(step.tableau->b.begin(), step.tableau->b.end(), rates.begin(), 0.0);
    };
    balance.stored += integral(flows.stored);
    balance.source += integral(flows.source);
    const std::vector<double> jumps =
        system.stored_by_jump(step.start_time, stepper.previous_solution(), step.start);
    for (std::size_t part = 0; part < jumps.size(); ++part) {
      balance.stored += jumps[part];
      balance.inflow[part] += jumps[part] + integral(flows.inflow[part]);
      balance.inflow_rate[part] = flows.inflow[part][step.stages() - 1];
    }
  }

  const Model& model;
  dsl::Schedule schedule;
  StageSystem system;
  Stepper stepper;
  std::vector<double> solution;  // nodal
  Balance balance, previous_balance;
  bool spectrum_known = false;  // the system measured it with the last step
};

Integrator::Integrator(const Settings& settings, Model& model, const Space& space,
                       const std::vector<Field>& fields, Statistics& statistics, Hooks hooks) {
  require_mpi_not_finalised();
  parts_ = std::make_unique<Parts>(settings, model, space, fields, statistics, std::move(hooks));
}

Integrator::~Integrator() = default;

void Integrator::start(double t, const std::vector<double>& u) {
  parts_->stepper.start(t, parts_->by_rows(u));
  parts_->publish();
  parts_->system.start();
  parts_->clear_balance();
  parts_->spectrum_known = false;
}

void Integrator::overwrite(const std::vector<double>& u) {
  parts_->stepper.jump(time(), parts_->by_rows(u));
  parts_->publish();
  parts_->system.forget();
  parts_->spectrum_known = false;
}

void Integrator::data_changed() {
  parts_->schedule.set_parameters(parts_->model.parameters);
  parts_->system.refresh();
  overwrite(solution());
}

void Integrator::step(double limit, const Outlook& /*outlook*/) {
  require_mpi_not_finalised();
  parts_->stepper.step(limit);
  parts_->publish();
  parts_->previous_balance = parts_->balance;
  parts_->add_to_balance();
  parts_->spectrum_known = true;
}

void Integrator::undo() {
  parts_->stepper.jump(previous_time(), parts_->stepper.previous_solution());
  parts_->publish();
  parts_->balance = parts_->previous_balance;
  parts_->spectrum_known = false;
}

bool Integrator::steady() { return parts_->stepper.steady(); }

double Integrator::time() const { return parts_->stepper.time(); }

const std::vector<double>& Integrator::solution() const { return parts_->solution; }

const Balance& Integrator::balance() const { return parts_->balance; }

Spectrum Integrator::spectrum() {
  if (parts_->spectrum_known) return parts_->system.last_spectrum();
  const Array<double> u(parts_->stepper.solution().begin(), parts_->stepper.solution().end());
  return parts_->system.spectrum(time(), u.data());
}

double Integrator::previous_time() const {
  const Step& step = parts_->stepper.last().step;
  return step.tableau != nullptr ? step.t : time();
}

const Tableau& Integrator::tableau() const { return parts_->stepper.tableau(); }

std::vector<double> Integrator::interpolate(double t) {
  if (t == time()) return solution();
  const SolvedStep& last = parts_->last();
  const Step& step = last.step;
  std::vector<double> u = last.combine(DenseBasis(*step.tableau).at((t - step.t) / step.tau));
  StageSystem& system = parts_->system;
  if (system.has_moving_constraints()) {
    std::copy_n(system.fixed_values(std::max(t, step.start_time)),
                system.nodes() - system.first_fixed(), u.begin() + system.first_fixed());
  }
  return parts_->nodal(u);
}

std::vector<double> Integrator::stage(int i) const {
  const SolvedStep& last = parts_->last();
  return parts_->nodal(last.combine(selection(last.step.stages(), i)));
}

std::vector<double> Integrator::stage_rate(int i) const {
  const SolvedStep& last = parts_->last();
  return parts_->nodal(last.combine(differentiation(last.step).row(i)));
}

Memento Integrator::save() const {
  Memento memento = parts_->stepper.save();
  for (auto& [name, values] : memento.nodal) values = parts_->nodal(values);
  const Balance& balance = parts_->balance;
  memento.numbers["balance"] = {balance.stored, balance.source};
  memento.numbers["inflow"] = balance.inflow;
  memento.numbers["inflow_rate"] = balance.inflow_rate;
  memento.numbers["turnover"] = {parts_->system.turnover()};
  const Newton::Experience& past = parts_->system.experience();
  memento.numbers["newton"] = {past.first_rate, past.first_size,
                               static_cast<double>(past.wariness)};
  return memento;
}

void Integrator::restore(const Memento& memento) {
  const RowMap& rows = parts_->system.rows();
  const std::size_t size = static_cast<std::size_t>(rows.space().size()) * rows.unknowns();
  Memento by_rows{memento.numbers, {}};
  for (const auto& [name, values] : memento.nodal) {
    if (values.size() == size) by_rows.nodal[name] = parts_->by_rows(values);
  }
  parts_->stepper.restore(by_rows);
  parts_->publish();
  parts_->spectrum_known = false;
  parts_->clear_balance();
  const auto take = [&](const char* name, std::vector<double>& values) {
    const auto found = memento.numbers.find(name);
    if (found != memento.numbers.end() && found->second.size() == values.size())
      values = found->second;
  };
  Balance& balance = parts_->balance;
  std::vector<double> totals(2);
  std::vector<double> turnover(1);
  take("turnover", turnover);
  parts_->system.start(turnover[0]);
  std::vector<double> past(3);
  take("newton", past);
  if (past[0] > 0 && past[1] > 0 && past[2] >= 0 && past[2] < 100)
    parts_->system.experience() = {past[0], past[1], static_cast<int>(past[2])};
  take("balance", totals);
  take("inflow", balance.inflow);
  take("inflow_rate", balance.inflow_rate);
  balance.stored = totals[0];
  balance.source = totals[1];
}

}  // namespace paraflux
