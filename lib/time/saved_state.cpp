#include "lib/time/saved_state.h"

#include <algorithm>
#include <cmath>

#include "lib/support/error.h"

namespace paraflux {
namespace {

using Entries = std::map<std::string, std::vector<double>>;

constexpr std::size_t numbers_in_a_scale = 4;

/// Null unless the entry has this length and is finite.
const std::vector<double>* entry(const Entries& entries, const std::string& name,
                                 std::size_t size) {
  const auto found = entries.find(name);
  if (found == entries.end() || found->second.size() != size) return nullptr;
  const auto is_finite = [](double value) { return std::isfinite(value); };
  return std::all_of(found->second.begin(), found->second.end(), is_finite) ? &found->second
                                                                            : nullptr;
}

std::string stage_name(int i) { return fmt::format("stage{}", i + 1); }

/// For a count that may have been tampered with.
int count_up_to(double value, int most) {
  return static_cast<int>(std::clamp<double>(value, 0, most));
}

}  // namespace

Memento to_memento(const StepperState& state, TimeSettings::Method method) {
  const Trajectory& path = state.path;
  const StepControl& control = state.control;
  const ErrorTraits& traits = control.traits;
  Memento memento;
  memento.numbers = {
      {"t", {path.t}},
      {"origin", {path.origin}},
      {"controller", control.controller.save()},
      {"error_traits",
       {static_cast<double>(traits.stages), traits.tau, traits.first_node, traits.frequency,
        traits.decay_rate, traits.lasting_share, control.end_part, traits.lag_share,
        traits.lag_decay_rate, traits.has_kink ? 1.0 : 0.0}},
      {"nonlinear_traits", {traits.latent_share, traits.rate_of_change}},
      {"stage_choice",
       {control.stages.uses_few ? 1.0 : 0.0, static_cast<double>(control.stages.evidence)}},
      {"slowest_decay",
       {control.slowest_decay.rate, control.slowest_decay.since,
        static_cast<double>(control.slowest_decay.probes),
        static_cast<double>(control.slowest_decay.steps)}},
      {"progress",
       {path.steps, control.progress.t, static_cast<double>(control.progress.failures),
        state.watch.next_probe, state.watch.next_audit}}};
  std::vector<double>& scales = memento.numbers["scales"];
  for (const Scale& scale : path.scales) {
    scales.insert(scales.end(), {scale.peak, scale.floor, scale.noise, scale.typical});
  }
  memento.nodal["u"] = path.u;
  if (!path.continuous) return memento;

  const SolvedStep& last = path.last;
  const int s = last.step.stages();
  memento.numbers["last_step"] = {last.step.t, last.step.tau, static_cast<double>(s),
                                  static_cast<double>(method)};
  memento.nodal["start"].assign(last.start.begin(), last.start.end());
  if (path.has_time_term)
    memento.nodal["time_term"].assign(path.time_term.begin(), path.time_term.end());
  for (int i = 0; i + 1 < s; ++i) {
    std::vector<double>& stage = memento.nodal[stage_name(i)] = path.u;
    for (std::size_t row = 0; row < stage.size(); ++row) stage[row] = last.stages[row * s + i];
  }
  return memento;
}

SavedState::SavedState(const Memento& memento, const RowRuns& runs)
    : memento_(memento), runs_(runs) {
  if (runs.comm.any(numbers("t", 1) == nullptr || vector("u") == nullptr)) {
    refuse("the saved state lacks a finite time or solution");
  }
}

const std::vector<double>* SavedState::numbers(const std::string& name, std::size_t size) const {
  return entry(memento_.numbers, name, size);
}

const std::vector<double>* SavedState::vector(const std::string& name) const {
  return entry(memento_.nodal, name, runs_.size);
}

void SavedState::read_control(int exponent, StepperState& state) const {
  constexpr int large_count = 1000;
  Trajectory& path = state.path;
  StepControl& control = state.control;
  if (const auto* origin = numbers("origin", 1)) path.origin = std::min(origin->front(), path.t);
  if (const auto* scale = numbers("scale", 2)) path.scales[0] = {(*scale)[0], (*scale)[1]};
  if (const auto* scales = numbers("scales", numbers_in_a_scale * path.scales.size())) {
    const double* next = scales->data();
    for (Scale& scale : path.scales) {
      scale = {next[0], next[1], next[2], next[3]};
      next += numbers_in_a_scale;
    }
  }
  if (const auto found = memento_.numbers.find("controller"); found != memento_.numbers.end()) {
    control.controller.restore(found->second, exponent);
  }
  if (const auto* found = numbers("error_traits", 10); found != nullptr && (*found)[2] > 0) {
    const std::vector<double>& v = *found;
    control.traits = {
        count_up_to(v[0], max_stages), v[1], v[2], v[3], v[4], v[5], v[7], v[8], 0, 0, v[9] != 0};
    control.end_part = v[6];
  }
  if (const auto* found = numbers("nonlinear_traits", 2)) {
    control.traits.latent_share = (*found)[0];
    control.traits.rate_of_change = (*found)[1];
  }
  if (const auto* found = numbers("stage_choice", 2)) {
    control.stages = {(*found)[0] != 0, count_up_to((*found)[1], large_count)};
  }
  if (const auto* found = numbers("slowest_decay", 4)) {
    const std::vector<double>& v = *found;
    control.slowest_decay = {std::min(v[1], path.t), std::max(v[0], 0.0), count_up_to(v[2], 1),
                             count_up_to(v[3], large_count)};
  }
  if (const auto* found = numbers("progress", 5)) {
    const std::vector<double>& v = *found;
    path.steps = std::max(v[0], 0.0);
    control.progress = {v[1], count_up_to(v[2], large_count)};
    state.watch = {v[3], v[4]};
  }
}

int SavedState::stages(TimeSettings::Method method) const {
  const auto* step = numbers("last_step", 4);
  if (step == nullptr || (*step)[1] <= 0 || (*step)[3] != static_cast<double>(method)) return 0;
  return count_up_to((*step)[2], max_stages + 1);
}

bool SavedState::read_last_step(const Tableau& tableau, Trajectory& path) const {
  const std::size_t s = tableau.stages, n = runs_.size;
  std::vector<const std::vector<double>*> vectors;
  for (int i = 0; i + 1 < tableau.stages; ++i) vectors.push_back(vector(stage_name(i)));
  vectors.insert(vectors.end(), {vector("u"), vector("start")});
  if (runs_.comm.any(std::count(vectors.begin(), vectors.end(), nullptr) > 0)) return false;

  SolvedStep& last = path.last;
  last.stages.resize(n * s);
  for (std::size_t k = 0; k < n * s; ++k) last.stages[k] = (*vectors[k % s])[k / s];
  path.previous_u = *vectors[s];
  last.start.assign(path.previous_u.begin(), path.previous_u.end());
  const std::vector<double>* time_term = vector("time_term");
  path.has_time_term = !runs_.comm.any(time_term == nullptr);
  if (path.has_time_term && time_term != nullptr)
    path.time_term.assign(time_term->begin(), time_term->end());
  const std::vector<double>& step = *numbers("last_step", 4);
  last.step = {&tableau, step[0], step[1], step[0], {}, last.start.data()};
  for (std::size_t i = 0; i < s; ++i) last.step.times[i] = step[0] + tableau.c[i] * step[1];
  return true;
}

}  // namespace paraflux
