#include "tests/linear/model.h"

#include <cmath>

#include <random>

#include "lib/fem/geometry.h"
#include "tests/fem/meshes.h"

namespace paraflux::testing {
namespace {

constexpr double held_weight = 7;

Mesh box_of(const ModelProblem& problem) {
  Mesh mesh = unit_box(problem.cells);
  for (int v = 1; v <= mesh.vertex_count(); ++v)
    mesh.coordinates[v * mesh.dimension - 1] *= problem.thickness;
  return mesh;
}

std::vector<RowRules> rules_of(const ModelProblem& problem, const Mesh& mesh) {
  std::vector<RowRules> rules;
  for (const Term& term : problem.terms) {
    if (term.equation >= static_cast<int>(rules.size()))
      rules.resize(term.equation + 1, {false, {}, {}});
    rules[term.equation].has_flux = rules[term.equation].has_flux || term.diffusion != 0;
  }
  for (const int unknown : problem.fixed) {
    for (const int facet : mesh.facet_groups[0].members) {
      rules[unknown].fixed.emplace_back(mesh.facets[facet], 0);
    }
  }
  return rules;
}

double stiffness_factor(int stage) { return 1 + 0.05 * stage; }
double mass_factor(MassKind kind, int stage) {
  return kind == MassKind::constant ? 1 : 1 + 0.03 * stage;
}

}  // namespace

Model::Model(ModelProblem problem)
    : problem_(std::move(problem)),
      mesh_(box_of(problem_)),
      space_(mesh_, problem_.degree, world()),
      rows_(space_, rules_of(problem_, mesh_)),
      entries_(rows_.size()) {
  const Rule rule = simplex_rule(mesh_.dimension, 2 * problem_.degree);
  const Basis basis = space_.element().tabulate(rule.points);
  for (int cell = 0; cell < mesh_.cell_count(); ++cell) assemble_cell(cell, rule, basis);
  pattern_.owned = rows_.halo().owned();
  for (int row = 0; row < rows_.size(); ++row) {
    entries_[row].try_emplace(row);
    for (const auto& entry : entries_[row]) pattern_.columns.push_back(entry.first);
    pattern_.close_row();
  }
  solver_.emplace(rows_, pattern_, statistics_);
}

void Model::assemble_cell(int cell, const Rule& rule, const Basis& basis) {
  const int d = mesh_.dimension, n = basis.nodes;
  std::vector<MappedPoint> points(rule.size());
  CellMap(mesh_, rule.points).map(cell, points.data());
  std::vector<double> masses(n * n), laplacians(n * n), drifts(n * n), gradients(n * d);
  for (int q = 0; q < rule.size(); ++q) {
    for (int k = 0; k < n * d; ++k) {
      gradients[k] = 0;
      for (int e = 0; e < d; ++e) {
        gradients[k] +=
            basis.gradients[(e * rule.size() + q) * n + k / d] * points[q].inverse[e * d + k % d];
      }
    }
    const double weight = rule.weights[q] * points[q].volume, *values = &basis.values[q * n];
    const double material = problem_.material ? problem_.material(points[q].x.data()) : 1;
    for (int k = 0; k < n * n; ++k) {
      const int a = k / n, b = k % n;
      masses[problem_.lumped ? a * n + a : k] += weight * values[a] * values[b];
      drifts[k] += weight * values[a] * gradients[b * d];
      for (int e = 0; e < d; ++e)
        laplacians[k] += weight * material * gradients[a * d + e] * gradients[b * d + e];
    }
  }
  for (const Term& term : problem_.terms) {
    for (int k = 0; k < n * n; ++k) {
      Entry& entry = entries_[rows_.cell_rows(term.equation)[cell * n + k / n]]
                             [rows_.cell_rows(term.unknown)[cell * n + k % n]];
      entry.mass += term.mass * masses[k];
      entry.stiffness +=
          term.diffusion * laplacians[k] + term.reaction * masses[k] + term.velocity * drifts[k];
    }
  }
}

double Model::size_of(int row) const {
  return problem_.sizes.empty() ? 1 : problem_.sizes[rows_.unknown_of(row)];
}

const double* Model::place_of(int row) const {
  return &space_.coordinates()[static_cast<std::size_t>(rows_.node_of(row)) * mesh_.dimension];
}

/// The true matrix is the stored one with rows and columns over the sizes of their unknowns.
void Model::fill(StageMatrix& matrix, int stages) const {
  matrix = {};
  matrix.pattern = &pattern_;
  matrix.stages = stages;
  const int lanes = matrix.lanes = lanes_for(stages);
  matrix.kind = problem_.kind;
  matrix.diagonal_mass = problem_.lumped;
  matrix.row_scales = matrix.column_scales = problem_.sizes;
  matrix.stiffness_scale = 0.5;
  matrix.mass_scale = 64;
  for (int row = 0; row < rows_.size(); ++row) {
    double sum = 0;
    for (const auto& [column, entry] : entries_[row]) {
      sum += entry.stiffness;
      for (int i = 0; i < lanes; ++i) {
        const double used = i < stages ? 1 : 0;
        matrix.stiffness.push_back(used * entry.stiffness * stiffness_factor(i) *
                                   matrix.stiffness_scale);
        if (i >= matrix.mass_lanes() || (problem_.lumped && column != row)) continue;
        matrix.mass.push_back(used * entry.mass * mass_factor(matrix.kind, i) * matrix.mass_scale);
      }
    }
    for (int i = 0; i < lanes; ++i) {
      matrix.sums.push_back(i < stages ? sum * stiffness_factor(i) * matrix.stiffness_scale : 0);
    }
  }
}

void Model::prepare(int stages, double tau,
                    const std::function<bool(const double*, int)>& is_held) {
  tableau_ = radau_iia(stages);
  step_ = {&tableau_, 0, tau};
  StageMatrix& matrix = solver_->multigrid().matrix();
  fill(matrix, stages);
  if (is_held) {
    matrix.held.resize(rows_.size());
    matrix.held_weights.assign(rows_.size(), held_weight);
    for (int k = 0; k < pattern_.owned * stages; ++k) {
      matrix.held[k / stages] |= int{is_held(place_of(k / stages), k % stages)} << k % stages;
    }
  }
  solver_->multigrid().changed({});
  solver_->multigrid().prepare(step_);
}

std::vector<double> Model::known_solution() const {
  const int s = step_.stages();
  std::vector<double> dx(static_cast<std::size_t>(rows_.size()) * s);
  std::minstd_rand engine(1 + world().rank());
  std::uniform_real_distribution<double> noise(-0.01, 0.01);
  for (int k = 0; k < pattern_.owned * s; ++k) {
    const int row = k / s;
    const double* x = place_of(row);
    const double wave = x[0] * std::cos(3 * x[0] + k % s + rows_.unknown_of(row));
    dx[k] = size_of(row) * (wave + noise(engine));
  }
  rows_.halo().update(dx.data(), s);
  return dx;
}

std::vector<double> Model::right_side(const std::vector<double>& dx) const {
  const int s = step_.stages();
  const std::vector<std::uint16_t>& held = solver_->matrix().held;
  std::vector<double> f(dx.size());
  for (int k = 0; k < pattern_.owned * s; ++k) {
    const int row = k / s, i = k % s;
    for (const auto& [column, entry] : entries_[row]) {
      double sum = entry.stiffness * stiffness_factor(i) * dx[column * s + i];
      for (int j = 0; j < s; ++j) {
        const double mass =
            entry.mass * mass_factor(problem_.kind, problem_.kind == MassKind::storage ? j : i);
        sum += tableau_.inverse[i * s + j] / step_.tau * mass * dx[column * s + j];
      }
      f[k] -= sum / (size_of(row) * size_of(column));
    }
    if (!held.empty() && (held[row] >> i & 1) != 0) f[k] = -held_weight * dx[k];
  }
  return f;
}

double Model::norm_of(const std::vector<double>& dx) const {
  double squares = 0;
  for (std::size_t k = 0; k < dx.size(); ++k) {
    squares += std::pow(dx[k] / size_of(static_cast<int>(k) / step_.stages()), 2);
  }
  return std::sqrt(world().sum(squares));
}

std::pair<double, double> Model::solve_to(double relative) {
  std::vector<double> lacking = known_solution();
  const double whole = norm_of(lacking);
  const std::vector<double> f = right_side(lacking);
  std::vector<double> dx(f.size());
  const double reported = solver_->solve(step_, f.data(), 1, relative, 0, dx.data());
  for (std::size_t k = 0; k < dx.size(); ++k) lacking[k] -= dx[k];
  return {reported, norm_of(lacking) / whole};
}

Model::Outcome Model::solve() {
  constexpr int most_solves = 8;  // ends the loop; the tests bound the cycles
  std::vector<double> lacking = known_solution();
  const double whole = norm_of(lacking);
  const std::int64_t before = statistics_.linear_iterations;
  Outcome outcome;
  for (; outcome.error > goal && outcome.solves < most_solves; ++outcome.solves) {
    const std::vector<double> f = right_side(lacking);
    double largest = 0;
    for (const double value : f) largest = std::max(largest, std::abs(value));
    std::vector<double> dx(f.size(), HUGE_VAL);
    solver_->solve(step_, f.data(), world().max(largest), 1e-3, 0.3 * goal * whole, dx.data());
    for (std::size_t k = 0; k < dx.size(); ++k) lacking[k] -= dx[k];
    outcome.error = norm_of(lacking) / whole;
    outcome.stalled = outcome.stalled || solver_->has_stalled();
  }
  outcome.cycles = static_cast<int>(statistics_.linear_iterations - before);
  return outcome;
}

}  // namespace paraflux::testing
