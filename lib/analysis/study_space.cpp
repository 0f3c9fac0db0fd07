// The space study. Each mesh is compared with the exact solution, or else with the next finer one.
#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "lib/analysis/exact.h"
#include "lib/analysis/study_parts.h"
#include "lib/fem/locator.h"
#include "lib/support/error.h"

namespace paraflux {
namespace {

constexpr int sample_count = 8;  // equally spaced times, which stand in for the stages

/// A solved problem, with its value and then its rate at each of the times.
struct Solved {
  std::unique_ptr<MeshedProblem> problem;
  std::vector<double> times;
  std::vector<std::vector<double>> nodal;
  double rtol = 0;
  Peaks peaks{};
  std::int64_t steps = 0;
};

std::unique_ptr<MeshedProblem> refine(const Context& context, int times) {
  try {
    return refined(context, times);
  } catch (const Error& error) {
    fail(error.status(), "on mesh {} of the space study: {}", times + 1, error.what());
  }
}

/// `expected` is the relative error in space. That in time is to stay far below it.
Solved solve(std::unique_ptr<MeshedProblem> problem, double expected, const StudyHooks& hooks,
             Study& study) {
  TimeSettings time = problem->settings->time;
  time.method = TimeSettings::Method::radau;
  time.a.clear();
  time.stages = std::nullopt;
  time.step = time.atol = std::nullopt;
  time.rtol = std::max(std::min({1e-3 * expected, time.rtol, 1e-6}), 1e-12);

  Solved solved{std::move(problem), {}, {}, time.rtol};
  const Context context = solved.problem->context();
  Trial trial(context, time, initial_values(time.start, context), hooks.poll);
  Witness witness(context, hooks);
  Integrator& run = trial.integrator();
  for (int left = sample_count - 1; left >= 0; --left) {
    const double t = time.end - (time.end - time.start) * left / sample_count;
    while (trial.time() < t) {
      witness.step(trial, t);
      hooks.progress(run.time(), run.time() - run.previous_time());
      hooks.poll();
    }
    solved.times.push_back(t);
    solved.nodal.push_back(run.solution());
    solved.nodal.push_back(run.stage_rate(run.tableau().stages - 1));
  }
  solved.peaks = witness.peaks();
  solved.steps = trial.steps();
  study.causes.clear();
  witness.add_causes(study);
  return solved;
}

/// [node][dimension]. Where the solution may jump, a node moves a little into a cell of its own.
std::vector<double> points_of(const Space& space) {
  constexpr double inwards = 1e-9;
  std::vector<double> points = space.coordinates();
  const Mesh& mesh = space.mesh();
  const std::size_t d = mesh.dimension;
  const CellMap centres(mesh, std::vector<double>(d, 1.0 / (d + 1)));
  for (int cell = 0; cell < mesh.cell_count() && space.is_split(); ++cell) {
    MappedPoint centre;
    centres.map(cell, &centre);
    for (int n = 0; n < space.element().size(); ++n) {
      for (std::size_t j = 0, at = space.nodes_of(cell)[n] * d; j < d; ++j, ++at) {
        points[at] = space.coordinates()[at] + inwards * (centre.x[j] - space.coordinates()[at]);
      }
    }
  }
  return points;
}

/// The coarse vectors at the nodes of the fine space, in public order.
std::vector<std::vector<double>> transfer(const Solved& coarse, const Space& fine) {
  constexpr std::int64_t batch = 4096;
  const Space& space = coarse.problem->space;
  const int d = space.mesh().dimension, size = space.element().size();
  const std::size_t width = coarse.problem->model.unknown_count();
  const std::vector<double> points = fine.gather(points_of(fine).data(), d, true);
  std::vector<std::vector<double>> whole(coarse.nodal.size(),
                                         std::vector<double>(fine.global_size() * width));
  PointLocator locator(space);
  for (std::int64_t first = 0; first < fine.global_size(); first += batch) {
    const int count = std::min(batch, fine.global_size() - first);
    const Probes probes = locator.locate("the space study needs equation.exact, or a finer mesh",
                                         &points[first * d], count);
    for (std::size_t v = 0; v < whole.size(); ++v) {
      for (std::size_t i = 0; i < probes.cells.size(); ++i) {
        const int* nodes = space.nodes_of(probes.cells[i]);
        double* values = &whole[v][(first + probes.places[i]) * width];
        for (int n = 0; n < size; ++n) {
          for (std::size_t k = 0; k < width; ++k) {
            values[k] += probes.basis.values[i * size + n] * coarse.nodal[v][nodes[n] * width + k];
          }
        }
      }
      space.comm().sum(&whole[v][first * width], count * width);
    }
  }
  return whole;
}

/// The vectors of `run` less those of `finer`, on the finer mesh.
std::vector<std::vector<double>> differences(const Solved& run, const Solved& finer) {
  const MeshedProblem& problem = *finer.problem;
  std::vector<std::vector<double>> errors = transfer(run, problem.space);
  for (std::size_t v = 0; v < errors.size(); ++v) {
    errors[v] = problem.space.localise(errors[v].data(), problem.model.unknown_count());
    for (std::size_t n = 0; n < errors[v].size(); ++n) errors[v][n] -= finer.nodal[v][n];
  }
  return errors;
}

/// [unknown], of vectors in the space and at the times of `host`.
enum class Less { nothing, exact };
std::vector<NormSum> norms_of(const std::vector<std::vector<double>>& nodal, Less less,
                              const Solved& host, NormMeter& meter, double p) {
  const MeshedProblem& problem = *host.problem;
  const int width = problem.model.unknown_count();
  const double weight = (problem.settings->time.end - problem.settings->time.start) / sample_count;
  std::vector<NormSum> sums(width, NormSum(p));
  for (int k = 0; k < width; ++k) {
    std::optional<ExactSolution> exact;
    if (less == Less::exact) exact.emplace(problem.model, k, problem.mesh->dimension);
    for (std::size_t i = 0; i < host.times.size(); ++i) {
      NormMeter::Subtract subtract;
      if (exact) {
        subtract = [&](int cell, const std::vector<MappedPoint>& points, double* jets) {
          exact->subtract(host.times[i], cell, points, jets);
        };
      }
      sums[k].add(meter.measure(component(nodal[2 * i], width, k),
                                component(nodal[2 * i + 1], width, k), subtract),
                  weight, true);
    }
  }
  return sums;
}

/// Adds the level of `run`, against `finer` or else the exact solution. Returns its relative error.
double add_level(Study& study, const Solved& run, const Solved* finer, const Peaks& peaks) {
  const Solved& host = finer != nullptr ? *finer : run;  // in whose space the norms are taken
  const MeshedProblem& problem = *host.problem;
  NormMeter meter(problem.space, study.q);
  const Norms errors = peaks.worst(
      finer != nullptr ? norms_of(differences(run, *finer), Less::nothing, host, meter, study.p)
                       : norms_of(run.nodal, Less::exact, host, meter, study.p));
  const Norms sizes = peaks.worst(norms_of(host.nodal, Less::nothing, host, meter, study.p));

  const double span = problem.settings->time.end - problem.settings->time.start;
  const double amplitude = nodal_round_off * run.peaks.largest(), step = span / run.steps;
  NormSum noise(study.p);
  noise.add(scaled(unit_noise(problem.space, meter), amplitude, amplitude / step), span, true);

  const Context context = run.problem->context();
  StudyLevel level{step, mesh_width(context.space), run.steps, context.dofs(), errors, {}};
  if (!study.levels.empty()) level.h = study.levels.back().h / 2;
  for (int norm = 0; norm < norm_count; ++norm) {
    level.floors[norm] = noise.norms()[norm] + 10 * run.rtol * sizes[norm];
  }
  study.levels.push_back(level);
  return errors[l2_norm] / sizes[l2_norm];
}

/// Up to four levels, as long as the finest mesh stays of moderate size.
int automatic_levels(const Space& space, bool exact) {
  constexpr double moderate_nodes = 2e5;
  const int extra = exact ? 0 : 1, d = space.mesh().dimension;
  int levels = 4;
  while (levels > 2 && std::ldexp(space.global_size(), d * (levels - 1 + extra)) > moderate_nodes) {
    --levels;
  }
  return levels;
}

void add_causes(Study& study, const Settings& settings, bool exact) {
  if (settings.lumped && settings.degree > 1) {
    study.causes.emplace_back(
        "A lumped mass matrix limits the order; set space.mass = \"consistent\".");
  }
  if (exact && !settings.manufacture && study.order(l2_norm) < 0.3) {
    study.causes.emplace_back(
        "The error hardly falls, so equation.exact may not solve the problem. "
        "equation.manufacture = true adds the source and the boundary data that it needs.");
  }
  study.causes.emplace_back(
      "The solution is not smooth in space. Look for re-entrant corners, a change of boundary "
      "condition, jumps in the data or the coefficients within cells, or a front.");
  if (settings.mesh.kind == MeshSettings::Kind::file && exact) {
    study.causes.emplace_back(
        "Refinement keeps the boundary of the mesh file, which may not be that of the exact "
        "solution.");
  }
}

}  // namespace

void run_space_study(Study& study, const Context& context, const StudyHooks& hooks) {
  const Settings& settings = context.settings;
  const bool exact = ExactSolution::exists(context.model);
  const int k = settings.degree, d = context.mesh().dimension;
  const int levels =
      settings.verify.levels > 0 ? settings.verify.levels : automatic_levels(context.space, exact);
  const int meshes = levels + (exact ? 0 : 1);
  study.predicted = {1.0 * k, k - 1.0, k + 1.0, 1.0 * k};
  study.method = fmt::format("Lagrange elements of degree {}", k);
  study.basis = fmt::format(
      "The errors are those against {}, at {} equally spaced times. The predicted orders are those "
      "of interpolation.",
      exact ? "the exact solution" : "the next finer mesh", sample_count);

  // The finest mesh comes first, since it is the one that may be refused.
  std::unique_ptr<MeshedProblem> finest = refine(context, meshes - 1);
  double expected = std::pow(context.space.global_size(), -(k + 1.0) / d);
  Solved coarser;
  Peaks peaks;  // of the first mesh, so that all levels have one scale
  for (int mesh = 0; mesh < meshes; ++mesh) {
    auto problem = mesh < meshes - 1 ? refine(context, mesh) : std::exchange(finest, nullptr);
    hooks.log(fmt::format("Solving on mesh {} of {}, with {} nodes", mesh + 1, meshes,
                          problem->space.global_size()));
    Solved solved = solve(std::move(problem), expected, hooks, study);
    if (mesh == 0) peaks = solved.peaks;
    double measured = NAN;
    if (exact) measured = add_level(study, solved, nullptr, peaks);
    if (!exact && mesh > 0) {
      measured = std::ldexp(add_level(study, coarser, &solved, peaks), -(k + 1));
    }
    expected = std::ldexp(std::isfinite(measured) ? measured : expected, -(k + 1));
    coarser = std::move(solved);
  }
  raise_floors(study);
  add_causes(study, settings, exact);
}

}  // namespace paraflux
