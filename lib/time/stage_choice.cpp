#include "lib/time/stage_choice.h"

namespace paraflux {
namespace {

constexpr double tight_tolerance = 5e-10;  // from here on, eight stages beat four
/// Bounds on the ratio of successive terms of a step's expansion in time. Above the first, more
/// terms gain little. The second is lower, so that the choice does not flip back and forth.
constexpr double rough_ratio = 0.4, smooth_ratio = 0.25;
/// In attempts. A change costs the controller its model of the error.
constexpr int evidence_for_few = 2, evidence_for_many = 4;

}  // namespace

int smooth_stages(double rtol) { return rtol > tight_tolerance ? 4 : 8; }

void StageChoice::observe(const ErrorTraits& traits, const Convergence& newton) {
  const double ratio = traits.frequency * traits.first_node * traits.tau;
  const bool is_rough =
      newton.kinked && (!newton.converged || ratio > (uses_few ? smooth_ratio : rough_ratio));
  const bool other = is_rough != uses_few;
  evidence = other ? evidence + 1 : 0;
  if (evidence < (uses_few ? evidence_for_many : evidence_for_few)) return;
  uses_few = !uses_few;
  evidence = 0;
}

}  // namespace paraflux
