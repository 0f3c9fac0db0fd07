// Saves and restores a stepper. The names are part of the checkpoint format.
#include <algorithm>
#include <cmath>

#include "lib/support/error.h"
#include "lib/time/stepper.h"

namespace paraflux {
namespace {

using Entries = std::map<std::string, std::vector<double>>;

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

}  // namespace

Memento Stepper::save() const {
  Memento memento;
  memento.numbers = {{"t", {t_}},
                     {"origin", {origin_}},
                     {"scale", {peak_, norm_.floor}},
                     {"controller", controller_.save()}};
  memento.nodal["u"] = u_;
  if (!continuous_) return memento;
  const int s = last_.step.stages();
  memento.numbers["last_step"] = {last_.step.t, last_.step.tau, static_cast<double>(s),
                                  static_cast<double>(settings_.method)};
  memento.nodal["start"].assign(last_.start.begin(), last_.start.end());
  memento.nodal["time_term"].assign(start_term_.begin(), start_term_.end());
  for (int i = 0; i + 1 < s; ++i) {
    std::vector<double>& stage = memento.nodal[stage_name(i)] = u_;
    selection(s, i).apply(system_.nodes(), last_.stages.data(), nullptr, stage.data());
  }
  return memento;
}

void Stepper::restore(const Memento& memento) {
  const std::size_t n = system_.nodes();
  const auto *t = entry(memento.numbers, "t", 1), *u = entry(memento.nodal, "u", n);
  const bool whole = t != nullptr && u != nullptr;
  if (system_.comm().any(!whole) || !whole)
    refuse("the saved state lacks a finite time or solution");
  start(t->front(), *u);
  if (const auto* origin = entry(memento.numbers, "origin", 1))
    origin_ = std::min(origin->front(), t_);
  if (const auto* scale = entry(memento.numbers, "scale", 2)) {
    peak_ = (*scale)[0];
    norm_.floor = (*scale)[1];
  }
  if (const auto* numbers = entry(memento.numbers, "controller", 4)) controller_.restore(*numbers);

  // The last step's polynomial helps only if the same method goes on.
  const int s = method_.stages;
  const auto* step = entry(memento.numbers, "last_step", 4);
  std::vector<const std::vector<double>*> vectors;
  for (int i = 0; i + 1 < s; ++i) vectors.push_back(entry(memento.nodal, stage_name(i), n));
  vectors.insert(vectors.end(),
                 {u, entry(memento.nodal, "start", n), entry(memento.nodal, "time_term", n)});
  if (system_.comm().any(std::count(vectors.begin(), vectors.end(), nullptr) > 0) ||
      step == nullptr || (*step)[1] <= 0 || (*step)[2] != s ||
      (*step)[3] != static_cast<double>(settings_.method)) {
    return;
  }
  last_.stages.resize(n * s);
  for (std::size_t k = 0; k < n * s; ++k) last_.stages[k] = (*vectors[k % s])[k / s];
  previous_u_ = *vectors[s];
  last_.start.assign(previous_u_.begin(), previous_u_.end());
  start_term_.assign(vectors[s + 1]->begin(), vectors[s + 1]->end());
  start_term_origin_ = Origin::last_step;
  last_.step = {&method_, (*step)[0], (*step)[1], (*step)[0], {}, last_.start.data()};

  // The problem may have changed since, in which case its Dirichlet data overrule the state.
  const int first = system_.first_fixed();
  const double* fixed = system_.fixed_values(t_);
  const auto agrees = [](double a, double b) { return std::abs(a - b) <= 1e-12 * std::abs(a); };
  continuous_ = !system_.comm().any(!std::equal(u_.begin() + first, u_.end(), fixed, agrees));
}

}  // namespace paraflux
