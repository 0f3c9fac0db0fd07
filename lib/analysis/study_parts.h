// What the time study and the space study share.
#pragma once

#include "lib/analysis/study.h"
#include "lib/analysis/trial.h"

namespace paraflux {

/// What round-off and Newton's iteration may leave at a node, relative to the largest |u|.
constexpr double nodal_round_off = 1e-13;

/// Each fills a study that has its kind, p and q.
void run_time_study(Study& study, const Context& context, const StudyHooks& hooks);
void run_space_study(Study& study, const Context& context, const StudyHooks& hooks);

/// Collective. See StudyLevel::h.
double mesh_width(const Space& space);

/// Follows a run for breaches of the paper's assumptions. Calls that are not const are collective.
class Witness {
 public:
  Witness(const Context& context, const StudyHooks& hooks) : context_(context), hooks_(hooks) {}

  /// Takes a step, and checks the ellipticity as any run does.
  void step(Trial& trial, double limit);
  /// The largest |u| so far.
  double peak() const { return peak_; }
  void add_causes(Study& study) const;

 private:
  Context context_;
  const StudyHooks& hooks_;
  double peak_ = 0;
  double boundary_gap_ = 0;                   // between the initial data and the Dirichlet data
  double smallest_ = HUGE_VAL, largest_ = 0;  // eigenvalues of df/dp
  bool warned_ = false;
};

}  // namespace paraflux
