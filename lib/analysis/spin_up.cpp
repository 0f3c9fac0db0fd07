// Starts a time study on the smooth solution of the discrete problem.
#include <algorithm>
#include <cmath>

#include "lib/analysis/exact.h"
#include "lib/analysis/study_parts.h"
#include "lib/model/initial.h"
#include "lib/support/error.h"

namespace paraflux {
namespace {

/// The modes that spoil the order are those with lambda * step of 1 or more, which fall by e^-32.
constexpr int spin_up_steps = 32;
/// A solution that decays is larger in the past, and so is the mesh's error, which may decay less.
constexpr double most_growth = 100;
/// A run that strays further, relative to the solution, shows that `exact` does not solve it.
constexpr double most_drift = 0.1;
constexpr double same_data = 1e-10;

/// The exact solution at the nodes, at any time.
class Interpolant {
 public:
  explicit Interpolant(const Context& context) : context_(context), model_(context.model) {
    for (Region& region : model_.regions) {
      for (Equation& equation : region.equations) {
        equation.initial = equation.exact.value_or(equation.initial);
      }
    }
  }

  std::vector<double> at(double t) const {
    return initial_values(t, model_, context_.space, context_.fields);
  }

 private:
  Context context_;
  Model model_;
};

bool is_within(const std::vector<double>& nodal, double factor, const std::vector<double>& sizes,
               const Context& context) {
  const std::vector<double> found = largest_magnitudes(nodal, context);
  return std::equal(found.begin(), found.end(), sizes.begin(),
                    [factor](double value, double size) { return value <= factor * size; });
}

std::vector<double> difference(std::vector<double> a, const std::vector<double>& b) {
  for (std::size_t i = 0; i < a.size(); ++i) a[i] -= b[i];
  return a;
}

/// [unknown], over the study's interval.
std::vector<double> sizes_of(const Interpolant& exact, const Context& context) {
  const TimeSettings& time = context.settings.time;
  std::vector<double> sizes(context.unknowns());
  for (const double share : {0.0, 0.37, 1.0}) {
    const std::vector<double> found =
        largest_magnitudes(exact.at(time.start + share * (time.end - time.start)), context);
    for (std::size_t k = 0; k < sizes.size(); ++k) sizes[k] = std::max(sizes[k], found[k]);
  }
  return sizes;
}

/// Nothing if the exact solution is too large or undefined on the way, or the run fails.
std::optional<std::vector<double>> run_up_to_start(const Context& context, const TimeSettings& time,
                                                   const Interpolant& exact,
                                                   const std::vector<double>& sizes,
                                                   const StudyHooks& hooks) {
  try {
    const std::vector<double> first = exact.at(time.start);
    if (!is_within(first, most_growth, sizes, context)) return std::nullopt;
    Trial trial(context, time, first, hooks.poll);
    while (trial.time() < time.end) trial.step(time.end);
    return trial.integrator().solution();
  } catch (const Error& error) {
    if (error.status() != Status::solve_failed && error.status() != Status::bad_input) throw;
    return std::nullopt;
  }
}

}  // namespace

std::optional<std::vector<double>> spin_up(const Context& context, TimeSettings method,
                                           const StudyHooks& hooks) {
  if (!ExactSolution::exists(context.model)) return std::nullopt;
  const Interpolant exact(context);
  const std::vector<double> initial = initial_values(method.start, context);
  std::vector<double> sizes;
  try {
    sizes = sizes_of(exact, context);
  } catch (const Error& error) {
    if (error.status() != Status::bad_input) throw;
    return std::nullopt;  // the exact solution is singular, as a heat kernel is at its start
  }
  if (!is_within(difference(exact.at(method.start), initial), same_data, sizes, context)) {
    return std::nullopt;
  }
  method.end = method.start;
  for (int steps = spin_up_steps; steps >= spin_up_steps / 4; steps /= 2) {
    method.start = method.end - steps * method.step.value_or(0);
    auto start = run_up_to_start(context, method, exact, sizes, hooks);
    if (start && is_within(difference(*start, initial), most_drift, sizes, context)) return start;
  }
  return std::nullopt;
}

}  // namespace paraflux
