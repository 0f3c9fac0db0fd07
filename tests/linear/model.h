// Linear model problems, assembled apart from the library, whose solutions are known.
#pragma once

#include <functional>
#include <map>
#include <vector>

#include "lib/linear/linear.h"

namespace paraflux::testing {

/// What the equation of one unknown has of another.
struct Term {
  int equation = 0, unknown = 0;
  double mass = 0, diffusion = 0, reaction = 0;
  double velocity = 0;  // along x
};

struct ModelProblem {
  std::vector<std::int64_t> cells = {48, 48};
  double thickness = 1;  // of the box along its last axis
  int degree = 1;
  std::vector<Term> terms = {{0, 0, 1, 1}};
  std::vector<int> fixed = {0};  // the unknowns with Dirichlet data at x = 0
  std::vector<double>
      sizes;  // of the unknowns, and their equations' inversely; empty for no scales
  MassKind kind = MassKind::constant;
  bool lumped = false;
  std::function<double(const double* x)> material;  // multiplies the diffusion
};

/// Each stage has its own K, and unless the mass is constant its own M.
class Model {
 public:
  struct Outcome {
    double error = 1;  // true, and relative
    int solves = 0, cycles = 0;
    bool stalled = false;
  };

  explicit Model(ModelProblem problem);

  /// Fills the solver's matrix and prepares it. Stages are held where is_held(x, stage) says so.
  void prepare(int stages, double tau, const std::function<bool(const double*, int)>& is_held = {});
  /// Solves for a known mix of smooth and random values as Newton would: three digits at a time,
  /// from residuals in double precision, until the error is within the goal.
  Outcome solve();
  /// Solves once for those values. It returns the error that the solver reports, and the true one.
  std::pair<double, double> solve_to(double relative);
  static constexpr double goal = 1e-6;

  LinearSolver& solver() { return *solver_; }
  const RowMap& rows() const { return rows_; }
  const Statistics& statistics() const { return statistics_; }

 private:
  struct Entry {
    double stiffness = 0, mass = 0;
  };

  void assemble_cell(int cell, const Rule& rule, const Basis& basis);
  void fill(StageMatrix& matrix, int stages) const;
  double norm_of(const std::vector<double>& dx) const;
  double size_of(int row) const;
  const double* place_of(int row) const;
  std::vector<double> known_solution() const;
  std::vector<double> right_side(const std::vector<double>& dx) const;

  ModelProblem problem_;
  Mesh mesh_;
  Space space_;
  RowMap rows_;
  std::vector<std::map<int, Entry>> entries_;  // [row], for unknowns of size 1
  Pattern pattern_;
  Statistics statistics_;
  std::optional<LinearSolver> solver_;
  Tableau tableau_;
  Step step_;
};

}  // namespace paraflux::testing
