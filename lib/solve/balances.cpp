#include "lib/solve/balances.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "lib/time/shared_tableaus.h"

namespace paraflux {
namespace {

/// The boundary parts whose values differ between two states, by more than that of sin(pi) and 0.
std::vector<double> changed_parts(const StageSystem& system, std::size_t parts,
                                  const double* before, const double* after) {
  const RowRuns& runs = system.runs();
  std::vector<double> changed(parts), largest(runs.unknowns());
  const bool differs =
      !std::equal(before + runs.first_fixed, before + runs.size, after + runs.first_fixed);
  if (!runs.comm.any(differs)) return {};
  for (int row = 0; row < runs.size; ++row) {
    largest[runs.unknown_of(row)] = std::max(largest[runs.unknown_of(row)], std::abs(after[row]));
  }
  runs.comm.max(largest.data(), runs.unknowns());
  for (const int row : runs.owned_fixed) {
    const double noise = std::numeric_limits<double>::epsilon() * largest[runs.unknown_of(row)];
    if (std::abs(after[row] - before[row]) <= noise) continue;
    changed[system.rows().fixed_parts()[row - runs.first_fixed]] = 1;
  }
  runs.comm.max(changed.data(), static_cast<int>(parts));
  return changed;
}

/// What a change of the fixed values at one time adds to the storage counts as a flow through their
/// part. A backward Euler step of length 1 has that change for its time term.
void book_jumps(StageSystem& system, const Trajectory& path, std::vector<Balance>& balances) {
  const RowRuns& runs = system.runs();
  const Step& last = path.last.step;
  const std::vector<double> changed =
      changed_parts(system, balances[0].inflow.size(), path.previous_u.data(), last.start);
  if (changed.empty()) return;
  Array<double> from(path.previous_u.begin(), path.previous_u.end()), to, change(runs.size);
  for (int part = 0; part < static_cast<int>(changed.size()); ++part) {
    if (changed[part] == 0) continue;
    to = from;
    for (int row = runs.first_fixed; row < runs.size; ++row) {
      if (system.rows().fixed_parts()[row - runs.first_fixed] == part) to[row] = last.start[row];
    }
    const double t = last.start_time;
    system.put_on({&shared_radau_iia(1), t, 1, t, {t}, from.data()});
    system.time_term({&shared_radau_iia(1), t, 1, t, {t}, from.data()}, to.data(), change.data());
    std::vector<double> totals(runs.unknowns());
    for (int row = 0; row < runs.owned; ++row) totals[runs.unknown_of(row)] += change[row];
    for (const int row : runs.owned_fixed) totals[runs.unknown_of(row)] += change[row];
    runs.comm.sum(totals.data(), runs.unknowns());
    for (int k = 0; k < runs.unknowns(); ++k) {
      balances[k].stored += totals[k];
      balances[k].inflow[part] += totals[k];
    }
    from = to;
  }
  system.put_on(last);
}

}  // namespace

/// The flows are integrated by the method's own weights.
void book_last_step(StageSystem& system, const Trajectory& path, std::vector<Balance>& balances) {
  const Step& step = path.last.step;
  const std::vector<double>& weights = step.tableau->b;
  const auto integral = [&](const StageNumbers& rates) {
    return step.tau * std::inner_product(weights.begin(), weights.end(), rates.begin(), 0.0);
  };
  for (int k = 0; k < static_cast<int>(balances.size()); ++k) {
    const Flows& flows = system.last_flows(k);
    Balance& balance = balances[k];
    balance.stored += integral(flows.stored);
    balance.source += integral(flows.source);
    balance.bounds += integral(flows.bounds);
    for (std::size_t part = 0; part < balance.inflow.size(); ++part) {
      balance.inflow[part] += integral(flows.inflow[part]);
      balance.inflow_rate[part] = flows.inflow[part][step.stages() - 1];
    }
  }
  book_jumps(system, path, balances);
}

void save_balances(const std::vector<Balance>& balances, Memento& memento) {
  const auto append = [&](const char* name, const std::vector<double>& values) {
    std::vector<double>& entry = memento.numbers[name];
    entry.insert(entry.end(), values.begin(), values.end());
  };
  for (const Balance& balance : balances) {
    append("balance", {balance.stored, balance.source});
    append("bounds", {balance.bounds});
    append("inflow", balance.inflow);
    append("inflow_rate", balance.inflow_rate);
  }
}

void restore_balances(const Memento& memento, std::vector<Balance>& balances) {
  for (std::size_t k = 0; k < balances.size(); ++k) {
    const auto take = [&](const char* name, std::size_t count, double* values) {
      const auto found = memento.numbers.find(name);
      if (found == memento.numbers.end() || found->second.size() != count * balances.size()) return;
      std::copy_n(found->second.data() + k * count, count, values);
    };
    Balance& balance = balances[k];
    std::array<double, 2> totals = {balance.stored, balance.source};
    take("balance", totals.size(), totals.data());
    balance.stored = totals[0];
    balance.source = totals[1];
    take("bounds", 1, &balance.bounds);
    take("inflow", balance.inflow.size(), balance.inflow.data());
    take("inflow_rate", balance.inflow_rate.size(), balance.inflow_rate.data());
  }
}

}  // namespace paraflux
