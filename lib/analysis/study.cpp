#include "lib/analysis/study.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "lib/analysis/ellipticity.h"
#include "lib/analysis/study_parts.h"
#include "lib/io/file.h"
#include "lib/io/plot.h"
#include "lib/support/error.h"

namespace paraflux {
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
  return order(norm) < predicted[norm] - reductions[norm] - allowance;
}

double mesh_width(const Space& space) {
  const Mesh& mesh = space.mesh();
  const CellMap centre(mesh, std::vector<double>(mesh.dimension, 1.0 / (mesh.dimension + 1)));
  double sum = 0;
  for (int cell = 0; cell < mesh.cell_count(); ++cell) {
    MappedPoint point;
    centre.map(cell, &point);
    if (mesh.cell_owner(cell) == space.comm().rank()) {
      sum += point.volume / symmetry_weight(mesh.symmetry, point.x[0]);
    }
  }
  return std::pow(space.comm().sum(sum) / mesh.global_cells, 1.0 / mesh.dimension);
}

std::unique_ptr<MeshedProblem> refined(const Context& context, int times) {
  const auto settings = std::make_shared<Settings>(context.settings);
  settings->mesh.refine += times;
  auto problem = std::make_unique<MeshedProblem>(Blueprint::build(settings, context.comm()));
  problem->model.parameters = context.model.parameters;
  return problem;
}

double Peaks::largest() const {
  double largest = 0;
  for (std::size_t k = 0; k < sizes.size(); ++k) largest = std::max(largest, sizes[k] / scale(k));
  return largest;
}

Norms Peaks::worst(const std::vector<NormSum>& sums) const {
  Norms worst{};
  for (std::size_t k = 0; k < sums.size(); ++k) {
    for (const Norm norm : all_norms) {
      const double own = sums[k].norms()[norm] / scale(k);
      if (own > worst[norm] || std::isnan(own)) worst[norm] = own;
    }
  }
  return worst;
}

void Witness::step(Trial& trial, double limit) {
  Integrator& run = trial.integrator();
  std::vector<double> initial = trial.steps() == 0 ? run.solution() : std::vector<double>();
  trial.step(limit);
  if (trial.steps() == 1) {
    peaks_.sizes = largest_magnitudes(initial, context_);
    const std::vector<double> imposed = run.interpolate(run.previous_time());
    for (std::size_t i = 0; i < initial.size(); ++i) initial[i] -= imposed[i];
    boundary_gaps_ = largest_magnitudes(initial, context_);
  }
  const std::vector<double> sizes = largest_magnitudes(run.solution(), context_);
  std::transform(sizes.begin(), sizes.end(), peaks_.sizes.begin(), peaks_.sizes.begin(),
                 [](double a, double b) { return std::max(a, b); });

  const Ellipticity policy = context_.settings.ellipticity;
  if (policy == Ellipticity::ignore) return;
  const Spectrum spectrum = run.spectrum();
  smallest_ = std::min(smallest_, spectrum.smallest);
  largest_ = std::max(largest_, spectrum.largest);
  if (!spectrum.violated) return;
  const std::string violation = describe_violation(context_, spectrum, run.time());
  if (policy == Ellipticity::error) fail(Status::solve_failed, "{}", violation);
  if (!std::exchange(warned_, true)) hooks_.warn(violation);
}

void Witness::add_causes(Study& study) const {
  for (std::size_t k = 0; k < boundary_gaps_.size(); ++k) {
    const Unknown& unknown = context_.model.unknowns[k];
    if (!unknown.has_storage || boundary_gaps_[k] <= 1e-6 * peaks_.sizes[k]) continue;
    study.causes.push_back(fmt::format(
        "Incompatible data: the initial values{} differ from the Dirichlet values by up to {:.3g}.",
        context_.settings.is_system ? " of " + unknown.name : "", boundary_gaps_[k]));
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
  on_rank_0([&] {
    check_writable("verify.plot", verify.plot);
    check_can_draw("verify.plot");
  });

  Study study;
  study.kind = kind;
  // With 2/p + d/q < 1, the maximal regularity norm bounds that of W^{1,inf} (Lemma 3.1).
  study.p = verify.p > 0 ? verify.p : 4;
  study.q = verify.q > 0 ? verify.q : 2 * context.mesh().dimension + 2;
  hooks.poll();
  (kind == Study::Kind::time ? run_time_study : run_space_study)(study, context, hooks);
  if (context.unknowns() > 1) {
    study.notes.emplace_back(
        "Each error is the largest over the unknowns, relative to their sizes.");
  }
  if (!context.settings.events.empty()) study.notes.emplace_back("The events are left out.");
  on_rank_0([&] { plot(verify.plot, study); });
  return study;
}

}  // namespace paraflux
