// Convergence studies in time and in space: their errors, their orders and their verdict.
#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "lib/analysis/context.h"
#include "lib/analysis/norms.h"

namespace paraflux {

struct StudyLevel {
  double step = 0;  // the mean, where steps adapt
  double h = 0;     // the spacing of a grid with as many cells in the same volume
  std::int64_t steps = 0, dofs = 0;
  Norms errors{};  // NaN if the level could not be solved
  Norms floors{};  // smaller errors may be round-off, or come from the tolerances
};

struct Study {
  enum class Kind { time, space } kind = Kind::time;
  std::string method, basis;  // what is studied, and against what and by which theory
  double p = 0, q = 0;
  Norms predicted{};
  Norms reductions{};               // of those orders, that the boundary data are known to cause
  std::vector<StudyLevel> levels;   // each has half the step, or half the h, of the one before
  std::vector<std::string> notes;   // on what happened
  std::vector<std::string> causes;  // that the runs suggest for a missed order, likeliest first

  /// From the level before to this one. NaN unless both errors lie above their floors.
  double order_at(std::size_t level, Norm norm) const;
  /// The finest level that has an order, or 0.
  std::size_t finest_with_order(Norm norm) const;
  double order(Norm norm) const { return order_at(finest_with_order(norm), norm); }
  bool missed(Norm norm) const;
};

/// None may be empty.
struct StudyHooks {
  std::function<void(const std::string&)> log, warn;
  std::function<void(double t, double step)> progress;  // outside Trilinos
  std::function<void()> poll;                           // may throw, on all ranks, to give up
};

/// Collective. It writes verify.plot, and no other file.
Study run_study(Study::Kind kind, const Context& context, const StudyHooks& hooks);

/// The table and the verdict.
std::string describe(const Study& study);
void plot(const std::filesystem::path& path, const Study& study);

}  // namespace paraflux
