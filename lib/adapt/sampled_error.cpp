#include "lib/adapt/sampled_error.h"

#include <algorithm>
#include <cmath>

#include "lib/model/jumps.h"

namespace paraflux {
namespace {

/// The weights of the parts. They centre the estimate on the truth for the problems of
/// tests/adaptation and tests/bench.
constexpr double local_weight = 1.55, held_weight = 0.9;
constexpr double diffusion_weight = 3, convection_weight = 0.22, upwinding_weight = 0.6;
/// The lag grows by at most so many times eps. At a reaction front, diffusion and the source nearly
/// cancel, so a small error of either is a large one of the speed.
constexpr double fastest_lag = 0.55, fastest_lag_of_front = 5;

/// Beyond the first roughness, a front sticks to the nodes. Beyond the second, initial data have a
/// wrong amount there.
constexpr double rough = 0.1, roughest_start = 0.25;
/// On a rough solution, the error that data hold may be so many times that within cells.
constexpr double most_held = 4;
/// The error of a corner lies in fewer patches than this, and that of an edge in fewer than so many
/// rows of them.
constexpr double patches_of_corner = 15, rows_of_edge = 4;
/// Less is the rounding of a solution that the mesh holds exactly.
constexpr double negligible_stiffening = 1e-16;

double held_error(const Resolution& unknown) {
  return held_weight * unknown.stiffening * unknown.variation;
}

}  // namespace

bool suits_sampling(const Discrete& problem) {
  const Model& model = problem.model;
  for (const Region& region : model.regions) {
    for (const Equation& equation : region.equations) {
      if (may_jump(model.graph, equation.initial.node, dsl::mask(dsl::Input::x, dsl::Input::field)))
        return false;
    }
  }
  return model.points.empty() && suits_recovery(problem);
}

bool is_resolved(const Discrete& problem, double t, const std::vector<double>& u) {
  const std::vector<Resolution> unknowns = measure_resolution(problem, t, u, u);
  return std::all_of(unknowns.begin(), unknowns.end(), [](const Resolution& unknown) {
    return unknown.roughness < (unknown.is_amplified ? rough : roughest_start);
  });
}

Lag advance(const Lag& lag, double t, const std::vector<Resolution>& unknowns, double decay_rate) {
  const double span = t - lag.t;
  Lag next{t, 0};
  for (const Resolution& unknown : unknowns) {
    if (!(unknown.rate > 0)) continue;
    const double flux =
        diffusion_weight * unknown.diffusion + convection_weight * unknown.convection;
    const double most = unknown.is_amplified ? fastest_lag_of_front : fastest_lag;
    const double growth = unknown.moving_stiffening * std::min(flux / unknown.rate, most) +
                          upwinding_weight * unknown.upwinding / unknown.rate;
    // A front that a source drives keeps its lag. Otherwise the lag lasts as far as du/dt fades as
    // fast as a free disturbance would.
    const double loss = unknown.is_amplified ? 0 : unknown.damping - unknown.growth - decay_rate;
    const double z = std::max(loss * span, 1e-9);
    next.time = std::fmax(next.time, lag.time * std::exp(-z) - growth * span * std::expm1(-z) / z);
  }
  return next;
}

double sampled_error(const Resolution& unknown, const Lag& lag) {
  return std::hypot(local_weight * unknown.local, held_error(unknown), lag.time * unknown.rate);
}

bool is_reliable(const Mesh& mesh, const Resolution& unknown) {
  const double fewest =
      mesh.dimension < 3 ? patches_of_corner : rows_of_edge * std::cbrt(mesh.global_vertices);
  const bool is_singular =
      unknown.spread_over < fewest && unknown.stiffening > negligible_stiffening;
  return !is_singular &&
         (unknown.roughness < rough || held_error(unknown) < most_held * unknown.local);
}

}  // namespace paraflux
