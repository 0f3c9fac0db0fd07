// What the time study and the space study share.
#pragma once

#include "lib/analysis/meshed_problem.h"
#include "lib/analysis/study.h"
#include "lib/analysis/trial.h"

namespace paraflux {

/// What round-off and Newton's iteration may leave at a node, relative to the largest |u|.
constexpr double nodal_round_off = 1e-13;

/// Each fills a study that has its kind, p and q.
void run_time_study(Study& study, const Context& context, const StudyHooks& hooks);
void run_space_study(Study& study, const Context& context, const StudyHooks& hooks);

/// The floors are estimates. An error that stops falling not far above its floor has reached it.
void raise_floors(Study& study);

/// Collective. See StudyLevel::h.
double mesh_width(const Space& space);

/// Collective. The same problem, with the same parameters, on a mesh that is refined some times.
std::unique_ptr<MeshedProblem> refined(const Context& context, int times);

/// Collective. The state at time.start of a run that began earlier from the exact solution, by
/// `method`. An interpolant sets off a layer in the discrete problem, which this has left behind.
/// There is none unless the problem starts from an exact solution that also holds before the start.
std::optional<std::vector<double>> spin_up(const Context& context, TimeSettings method,
                                           const StudyHooks& hooks);

/// The sizes of the unknowns along a run. The errors of a system count relative to them, and those
/// of a single unknown as they are.
struct Peaks {
  double scale(std::size_t unknown) const {
    return sizes.size() == 1 || sizes[unknown] == 0 ? 1 : sizes[unknown];
  }
  /// Both are over the unknowns, each on its scale.
  double largest() const;
  Norms worst(const std::vector<NormSum>& sums) const;

  std::vector<double> sizes;  // [unknown]
};

/// Follows a run for breaches of the paper's assumptions. Calls that are not const are collective.
class Witness {
 public:
  Witness(const Context& context, const StudyHooks& hooks) : context_(context), hooks_(hooks) {}

  /// Takes a step, and checks the ellipticity as any run does.
  void step(Trial& trial, double limit);
  const Peaks& peaks() const { return peaks_; }
  void add_causes(Study& study) const;

 private:
  Context context_;
  const StudyHooks& hooks_;
  Peaks peaks_;
  std::vector<double> boundary_gaps_;         // between the initial data and the Dirichlet data
  double smallest_ = HUGE_VAL, largest_ = 0;  // eigenvalues of df/dp
  bool warned_ = false;
};

}  // namespace paraflux
