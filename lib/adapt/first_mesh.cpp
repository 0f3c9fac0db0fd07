#include "lib/adapt/first_mesh.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "lib/adapt/spots.h"
#include "lib/model/initial.h"
#include "lib/model/jumps.h"

namespace paraflux {
namespace {

constexpr int most_rounds = 40;
/// A mesh will do if it misses its goal by little, and the next would not save many cells.
constexpr double acceptable_load = 1.2, worthwhile_share = 0.7;

/// At a jump the L2 error falls only as sqrt(h), and diffusion removes all of it but its integral.
/// So cells across a jump are refined until the integrals of their errors over each root are small,
/// with this share of the magnitudes added in case they cancel by chance.
constexpr double chance_share = 0.05;
/// Such a cell spans this share of the range of the data, and errs by this share of its own range.
constexpr double jump_height = 0.1, jump_error = 0.03;

bool data_may_jump(const Model& model, int unknown) {
  return std::any_of(model.regions.begin(), model.regions.end(), [&](const Region& region) {
    const dsl::Node data = region.equations[unknown].initial.node;
    return may_jump(model.graph, data, dsl::mask(dsl::Input::x, dsl::Input::field));
  });
}

/// The initial data of one unknown in one cell, and the error of their interpolant.
struct CellFit {
  double volume = 0, lowest = HUGE_VAL, highest = -HUGE_VAL;
  double magnitude = 0, square = 0, error = 0, squared_error = 0;  // integrals

  void add(double weight, double value, double interpolant) {
    if (!std::isfinite(value)) return;
    volume += weight;
    lowest = std::min({lowest, value, interpolant});
    highest = std::max({highest, value, interpolant});
    magnitude += weight * std::abs(value);
    square += weight * std::max(value * value, interpolant * interpolant);
    error += weight * (value - interpolant);
    squared_error += weight * (value - interpolant) * (value - interpolant);
  }
};

/// The initial data on one mesh.
class Candidate {
 public:
  Candidate(const Refinement& refinement, const Refinement& present, const Discrete& given,
            double t)
      : forest_(*refinement.forest),
        mesh_(refinement.part(given.space.element().degree(), given.comm())),
        model_(refinement.model(given.model, mesh_)),
        space_(make_space(model_, mesh_, given.space.element().degree(), given.comm())),
        problem_(with_fields(refinement, present, given)),
        u_(initial_values(t, model_, space_, fields_)),
        fits_(compare(t)) {}

  const Discrete& problem() const { return problem_; }
  const std::vector<double>& u() const { return u_; }

  Needs needs(double tolerance) const {
    Needs result{std::vector<CellDemand>(mesh_.cell_count()), {}};
    for (int cell = 0; cell < mesh_.cell_count(); ++cell) {
      result.demands[cell].room =
          mesh_.dimension * most_halvings - forest_.leaves()[mesh_.cell_ids[cell]].level;
    }
    for (int k = 0; k < model_.unknown_count(); ++k) {
      double square = 0;
      for (const CellFit& fit : fits_[k]) square += fit.square;
      const double norm = std::sqrt(space_.comm().sum(square));
      const double allowed = norm > 0 ? local_share * tolerance * norm : HUGE_VAL;
      result.allowances.push_back(allowed);
      for (int cell = 0; cell < mesh_.cell_count(); ++cell) {
        result.demands[cell].value_error += fits_[k][cell].squared_error / allowed / allowed;
      }
      if (!data_may_jump(model_, k)) continue;
      for (const int cell : settled_jumps(fits_[k], tolerance)) result.demands[cell].room = 0;
    }
    return result;
  }

 private:
  Discrete with_fields(const Refinement& refinement, const Refinement& present,
                       const Discrete& given) {
    Discrete problem{model_, space_, fields_, {}};
    for (std::size_t f = 0; f < given.fields.size(); ++f) {
      problem.field_settings.push_back(
          carry_field(given.field_settings[f], present, refinement, space_.element().degree()));
      fields_.emplace_back(model_.field_names[f], *problem.field_settings.back(), space_);
    }
    return problem;
  }

  /// [unknown][cell], and empty for the cells of other ranks.
  std::vector<std::vector<CellFit>> compare(double t) const {
    const std::size_t m = model_.unknown_count();
    dsl::Graph graph = model_.graph;
    std::vector<std::vector<dsl::Node>> terms(model_.regions.size());
    for (std::size_t i = 0; i < terms.size() * m; ++i) {
      terms[i / m].push_back(model_.regions[i / m].equations[i % m].initial.node);
      terms[i / m].push_back(graph.variable({dsl::Input::u, static_cast<int>(i % m)}));
    }
    const Rule rule = simplex_rule(mesh_.dimension, 2 * space_.element().degree() + 2);
    std::vector<std::vector<CellFit>> fits(m, std::vector<CellFit>(mesh_.cell_count()));
    CellSampler(problem_, graph, terms, rule.points).run(t, u_, [&](const CellSampler::Sample& at) {
      if (mesh_.cell_owner(at.cell) != space_.comm().rank()) return;
      for (std::size_t k = 0; k < m; ++k) {
        for (int q = 0; q < rule.size(); ++q) {
          fits[k][at.cell].add(rule.weights[q] * at.points[q].volume, at.terms[2 * k][at.first + q],
                               at.terms[2 * k + 1][at.first + q]);
        }
      }
    });
    return fits;
  }

  /// The cells across jumps, if they are fine enough; otherwise none.
  std::vector<int> settled_jumps(const std::vector<CellFit>& fits, double tolerance) const {
    const Comm& comm = space_.comm();
    CellFit whole;
    for (const CellFit& fit : fits) {
      whole.lowest = std::min(whole.lowest, fit.lowest);
      whole.highest = std::max(whole.highest, fit.highest);
      whole.magnitude += fit.magnitude;
    }
    const double range = comm.max(whole.highest) - comm.min(whole.lowest);
    std::vector<int> jumps;
    std::vector<double> errors(forest_.coarsest().size() + 1);  // by root, then by chance
    for (int cell = 0; cell < mesh_.cell_count(); ++cell) {
      const CellFit& fit = fits[cell];
      const double height = fit.highest - fit.lowest;
      const double error = std::sqrt(fit.squared_error / fit.volume);
      if (!(height >= jump_height * range && error >= jump_error * height)) continue;
      jumps.push_back(cell);
      errors[forest_.leaves()[mesh_.cell_ids[cell]].root] += fit.error;
      errors.back() += chance_share * fit.volume * error;
    }
    comm.sum(errors.data(), static_cast<int>(errors.size()));
    const auto add_magnitude = [](double sum, double term) { return sum + std::abs(term); };
    const double lasting = std::accumulate(errors.begin(), errors.end(), 0.0, add_magnitude);
    return lasting <= local_share * tolerance * comm.sum(whole.magnitude) ? jumps
                                                                          : std::vector<int>();
  }

  const Forest& forest_;
  Mesh mesh_;
  Model model_;
  Space space_;
  std::vector<Field> fields_;
  Discrete problem_;
  std::vector<double> u_;
  std::vector<std::vector<CellFit>> fits_;
};

}  // namespace

NextMesh plan_first_mesh(const Refinement& present, const Discrete& problem, double t,
                         double tolerance, std::int64_t most_nodes) {
  const Coarsest& roots = present.forest->coarsest();
  NextMesh last{present.with(outline_of_spots(problem.model, roots, t, tolerance)), 0, HUGE_VAL};
  for (int round = 0; round < most_rounds; ++round) {
    const Candidate candidate(last.refinement, present, problem, t);
    const Needs needs = candidate.needs(tolerance);
    double error = 0;
    for (const CellDemand& demand : needs.demands)
      error += demand.room > 0 ? demand.value_error : 0;
    const double load = std::sqrt(problem.comm().sum(error) / std::max(last.error, 1.0));
    NextMesh next =
        plan_mesh(last.refinement, candidate.problem(), needs, candidate.u(), most_nodes);
    if (load <= acceptable_load && next.cells > worthwhile_share * last.cells) break;
    last = std::move(next);
  }
  return last;
}

}  // namespace paraflux
