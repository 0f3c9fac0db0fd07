#include "lib/analysis/study.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "lib/analysis/ellipticity.h"
#include "lib/analysis/study_parts.h"
#include "lib/io/file.h"
#include "lib/support/error.h"

namespace paraflux {
namespace {

/// The floors are estimates. An error that stops falling not far above its floor has reached it.
void raise_floors(Study& study) {
  constexpr double not_far = 100;
  for (const Norm norm : all_norms) {
    for (std::size_t i = 2; i < study.levels.size(); ++i) {
      StudyLevel& level = study.levels[i];
      const double before = study.order_at(i - 1, norm);
      const bool stalls = std::isnan(before) || study.order_at(i, norm) < before - 1;
      if (stalls && !(study.order_at(i, norm) >= study.predicted[norm]) &&
          level.errors[norm] < not_far * level.floors[norm]) {
        level.floors[norm] = std::max(level.floors[norm], level.errors[norm]);
      }
    }
  }
}

}  // namespace

double Study::order_at(std::size_t level, Norm norm) const {
  const auto counts = [&](const StudyLevel& at) {
    return std::isfinite(at.errors[norm]) && at.errors[norm] > at.floors[norm];
  };
  if (level == 0 || !counts(levels[level - 1]) || !counts(levels[level])) return NAN;
  return std::log2(levels[level - 1].errors[norm] / levels[level].errors[norm]);
}

std::size_t Study::finest_with_order(Norm norm) const {
  std::size_t level = levels.size() - 1;
  while (level > 0 && std::isnan(order_at(level, norm))) --level;
  return level;
}

bool Study::missed(Norm norm) const {
  constexpr double allowance = 0.25;  // an order is a limit, and may be approached from below
  return order(norm) < predicted[norm] - allowance;
}

double mesh_width(const Space& space) {
  const Mesh& mesh = space.mesh();
  const CellMap centre(mesh, std::vector<double>(mesh.dimension, 1.0 / (mesh.dimension + 1)));
  double sum = 0;
  for (int cell = 0; cell < mesh.cell_count(); ++cell) {
    MappedPoint point;
    centre.map(cell, &point);
    if (mesh.cell_owner(cell) == space.comm().rank()) sum += point.volume;
  }
  return std::pow(space.comm().sum(sum) / mesh.global_cells, 1.0 / mesh.dimension);
}

void Witness::step(Trial& trial, double limit) {
  Integrator& run = trial.integrator();
  const Comm& comm = context_.comm();
  std::vector<double> initial = trial.steps() == 0 ? run.solution() : std::vector<double>();
  trial.step(limit);
  if (trial.steps() == 1) {
    peak_ = largest_magnitude(initial, comm);
    const std::vector<double> imposed = run.interpolate(run.previous_time());
    for (std::size_t node = 0; node < initial.size(); ++node) initial[node] -= imposed[node];
    boundary_gap_ = largest_magnitude(initial, comm);
  }
  peak_ = std::max(peak_, largest_magnitude(run.solution(), comm));

  const Ellipticity policy = context_.settings.ellipticity;
  if (policy == Ellipticity::ignore) return;
  const Spectrum spectrum = run.spectrum();
  smallest_ = std::min(smallest_, spectrum.smallest);
  largest_ = std::max(largest_, spectrum.largest);
  if (!spectrum.violated) return;
  const std::string violation = describe_violation(context_.model, spectrum, run.time());
  if (policy == Ellipticity::error) fail(Status::solve_failed, "{}", violation);
  if (!std::exchange(warned_, true)) hooks_.warn(violation);
}

void Witness::add_causes(Study& study) const {
  if (boundary_gap_ > 1e-6 * peak_) {
    study.causes.push_back(
        fmt::format("Incompatible data: the initial values differ from the Dirichlet values by up "
                    "to {:.3g}.",
                    boundary_gap_));
  }
  if (smallest_ <= 1e-6 * largest_) {
    study.causes.push_back(fmt::format(
        "The flux degenerates: the eigenvalues of df/dp range from {:.3g} to {:.3g}. The theory "
        "needs them positive; where they vanish, solutions have fronts and corners.",
        smallest_, largest_));
  }
}

Study run_study(Study::Kind kind, const Context& context, const StudyHooks& hooks) {
  const VerifySettings& verify = context.settings.verify;
  if (std::isinf(context.settings.time.end)) {
    refuse("time.end: a convergence study needs a finite end");
  }
  const auto on_rank_0 = [&](const std::function<void()>& work) {
    context.comm().agree([&] {
      if (context.comm().rank() == 0 && !verify.plot.empty()) work();
    });
  };
  on_rank_0([&] { check_writable("verify.plot", verify.plot); });

  Study study;
  study.kind = kind;
  // With 2/p + d/q < 1, the maximal regularity norm bounds that of W^{1,inf} (Lemma 3.1).
  study.p = verify.p > 0 ? verify.p : 4;
  study.q = verify.q > 0 ? verify.q : 2 * context.mesh().dimension + 2;
  hooks.poll();
  (kind == Study::Kind::time ? run_time_study : run_space_study)(study, context, hooks);
  raise_floors(study);
  on_rank_0([&] { plot(verify.plot, study); });
  return study;
}

}  // namespace paraflux
