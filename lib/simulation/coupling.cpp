#include "lib/simulation/coupling.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "lib/assembly/discretisation.h"
#include "lib/columns/column_model.h"
#include "lib/simulation/amendments.h"
#include "lib/support/error.h"

namespace paraflux {
namespace {

/// Spreads what the amounts lack of their total over them, by size.
void meet_total(std::vector<double>& amounts, double total) {
  double sum = 0, size = 0;
  for (const double amount : amounts) {
    sum += amount;
    size += std::abs(amount);
  }
  if (size == 0) return;
  for (double& amount : amounts) amount += (total - sum) * std::abs(amount) / size;
}

}  // namespace

Part& Coupling::follow(PartOf place) {
  if (state_.settings().adaptation.rtol) {
    refuse("space.rtol: a mesh that adapts has no fixed nodes to trade data at");
  }
  const Model& model = state_.blueprint().model;
  if (model.parts[place.part].conditions[place.unknown].kind == Condition::Kind::none) {
    fail(Status::bad_argument, "the boundary part \"{}\" has no condition on {}",
         model.parts[place.part].name, model.unknowns[place.unknown].name);
  }
  followed_.try_emplace(place);
  state_.progress().nodal_flows.try_emplace(place);  // so that a clone follows it too
  return state_.engine().part(place);
}

const std::vector<std::int64_t>& Coupling::nodes(PartOf place) { return follow(place).nodes(); }

std::vector<double> Coupling::values(PartOf place) {
  const Part& part = follow(place);
  const std::size_t width = state_.engine().context().unknowns();
  const std::vector<double>& u = state_.solution();
  return part.collect([&](int node) { return u[node * width + place.unknown]; });
}

const NodalFlows& Coupling::flows(PartOf place) {
  if (followed_.count(place) == 0 && state_.progress().steps_kept > 0) {
    fail(Status::bad_argument,
         "the flows at the nodes of \"{}\" were not counted; ask for its nodes before stepping",
         state_.blueprint().model.parts[place.part].name);
  }
  const std::size_t size = follow(place).nodes().size();
  NodalFlows& flows = state_.progress().nodal_flows[place];
  flows.totals.resize(size);
  flows.rates.resize(size);
  return flows;
}

void Coupling::supply(PartOf place, const std::vector<double>& values) {
  const auto field = std::make_shared<FieldSettings>();
  field->kind = FieldSettings::Kind::nodal;
  field->values.resize(state_.engine().context().space.global_size());
  const std::vector<std::int64_t>& numbers = nodes(place);
  for (std::size_t i = 0; i < numbers.size(); ++i) field->values[numbers[i]] = values[i];

  Amendments amendments(state_.pool());
  Inputs inputs = state_.inputs();
  amendments.supply(place, static_cast<std::int64_t>(field->values.size()));
  inputs.fields[Amendments::supplied_name(place)] = field;
  if (std::shared_ptr<EnginePool> pool = amendments.pool()) {
    state_.amend(std::move(pool), std::move(inputs));
  } else {
    state_.set_inputs(std::move(inputs));
  }
  state_.progress().state_changed();
}

void Coupling::set_values(PartOf place, const std::vector<double>& values) {
  if (!follow(place).is_dirichlet()) {
    fail(Status::bad_argument, "\"{}\" has an inflow, so it takes flows and not values",
         state_.blueprint().model.parts[place.part].name);
  }
  supply(place, values);
}

void Coupling::set_flows(PartOf place, const std::vector<double>& rates) {
  Part& part = follow(place);
  if (part.is_dirichlet()) {
    fail(Status::bad_argument, "\"{}\" has Dirichlet data, so it takes values and not flows",
         state_.blueprint().model.parts[place.part].name);
  }
  supply(place, part.density_of(rates));
}

void Coupling::before_step() {
  for (auto& [place, start] : followed_) {
    start = {state_.integrator().balance(place.unknown).inflow[place.part], values(place)};
  }
}

std::vector<double> Coupling::rates_at_stage(PartOf place, int stage) {
  Integrator& integrator = state_.integrator();
  Part& part = state_.engine().part(place);
  const Step& step = integrator.last_step();
  if (!part.is_dirichlet()) return part.inflows(step.times[stage], integrator.stage(stage));
  const RowMap& rows = integrator.rows();
  const Array<double>& reactions = integrator.discretisation().reactions();
  return part.collect([&](int node) {
    const int row = rows.row(node, place.unknown), fixed = row - rows.halo().size();
    const bool is_another_parts = fixed >= 0 && rows.fixed_parts()[fixed] != place.part;
    if (is_another_parts || rows.node_of(row) != node) return 0.0;
    return reactions[static_cast<std::size_t>(row) * step.stages() + stage];
  });
}

/// What enters at once where Dirichlet data differ from the state at the start of a step.
std::vector<double> Coupling::stored_by_jump(PartOf place, const std::vector<double>& before) {
  Integrator& integrator = state_.integrator();
  Part& part = state_.engine().part(place);
  const Step& step = integrator.last_step();
  const RowMap& rows = integrator.rows();
  std::vector<double> amounts =
      part.collect([&](int node) { return step.start[rows.row(node, place.unknown)]; });
  if (amounts == before) return std::vector<double>(before.size());
  const std::vector<double> capacities =
      part.capacities(step.start_time, rows.to_nodal(step.start));
  const std::vector<double> own = part.collect([&](int node) {
    const int fixed = rows.row(node, place.unknown) - rows.halo().size();
    return fixed < 0 || rows.fixed_parts()[fixed] == place.part ? 1.0 : 0.0;
  });
  for (std::size_t i = 0; i < amounts.size(); ++i) {
    amounts[i] = own[i] * capacities[i] * (amounts[i] - before[i]);
  }
  return amounts;
}

/// A part's nodes are its ends, by their public numbers.
void Coupling::after_column_step(const columns::ColumnModel& model,
                                 const columns::ColumnStepper::Result& step) {
  for (const auto& [place, unused] : followed_) {
    const int first = model.public_numbers().front() < model.public_numbers().back() ? 0 : 1;
    NodalFlows& flows = state_.progress().nodal_flows[place];
    flows.rates.clear();
    for (const int end : {first, 1 - first}) {
      if (model.part_at(end) != place.part) continue;
      flows.rates.push_back(step.rates[end]);
      flows.totals.resize(std::max(flows.totals.size(), flows.rates.size()));
      flows.totals[flows.rates.size() - 1] += step.entered[end];
    }
  }
}

void Coupling::after_step() {
  for (const auto& [place, start] : followed_) {
    Integrator& integrator = state_.integrator();
    const Step& step = integrator.last_step();
    NodalFlows& flows = state_.progress().nodal_flows[place];
    std::vector<double> amounts = state_.engine().part(place).is_dirichlet()
                                      ? stored_by_jump(place, start.values)
                                      : std::vector<double>(start.values.size());
    for (int stage = 0; stage < step.stages(); ++stage) {
      flows.rates = rates_at_stage(place, stage);
      for (std::size_t i = 0; i < amounts.size(); ++i) {
        amounts[i] += step.tau * step.tableau->b[stage] * flows.rates[i];
      }
    }
    // A nonlinear storage takes up a jump only roughly by its capacity.
    meet_total(amounts, integrator.balance(place.unknown).inflow[place.part] - start.total);
    flows.totals.resize(amounts.size());
    for (std::size_t i = 0; i < amounts.size(); ++i) flows.totals[i] += amounts[i];
  }
}

}  // namespace paraflux
