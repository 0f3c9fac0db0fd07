#include "lib/assembled/list_checks.h"

#include <algorithm>

#include "lib/assembled/nox_solver.h"

namespace paraflux {
namespace {

/// MueLu makes its smoother only for a matrix that is too large for its coarsest level. The number
/// is a multiple of any likely "number of equations".
constexpr int rows_for_two_levels = 2520;

/// A backward Euler step of the heat equation on a line.
struct ModelProblem {
  explicit ModelProblem(int rows) : layout{{}, Halo({}, rows, {}), 1, std::vector<int>(rows)} {
    pattern.owned = rows;
    for (int row = 0; row < rows; ++row) {
      for (int column = std::max(row - 1, 0); column < std::min(row + 2, rows); ++column) {
        pattern.columns.push_back(column);
        jacobian.stiffness.push_back(column == row ? 3 : -1);
      }
      pattern.close_row();
    }
  }

  Pattern pattern;
  ExactJacobian jacobian{&pattern, 1, {1}, {}, {}, {}};
  RowLayout layout;
  StageOperator matrix{layout, jacobian};
  std::vector<double> ones = std::vector<double>(layout.owned(), 1);
};

}  // namespace

void check_nox_list(const std::string& xml) {
  const ModelProblem model(4);
  Statistics statistics;
  AssembledSolver linear(model.layout, {}, statistics);
  const auto residual = [&](const double* x, double* f) {
    std::vector<double> copy(x, x + model.ones.size());
    model.matrix.apply(copy.data(), f);
  };
  Array<double> x(model.ones.begin(), model.ones.end());
  solve_with_nox({residual, [&](const double*) { linear.update(model.jacobian); }},
                 {1, model.ones.data(), 1e-3, 3}, linear, x, xml);
}

void check_belos_list(const std::string& xml) {
  const ModelProblem model(100);
  const std::size_t rows = model.ones.size();
  const auto product = [&](const double* x, double* y) {
    std::vector<double> copy(x, x + rows);
    model.matrix.apply(copy.data(), y);
  };
  const auto identity = [&](const double* x, double* y) { std::copy_n(x, rows, y); };
  std::vector<double> x(rows);
  make_krylov_method(xml, {model.layout.comm, model.layout.halo})
      ->solve(product, identity, model.ones.data(), 1e-3, 50, x.data());
}

template <Package package>
void check_package_list(const std::string& xml) {
  const ModelProblem model(package == Package::muelu ? rows_for_two_levels : 100);
  std::vector<double> x(model.ones.size());
  make_inverse(package, xml, model.matrix.whole(), {model.layout.comm, model.layout.halo},
               Side::plain)
      ->apply(model.ones.data(), x.data());
}

template void check_package_list<Package::amesos2>(const std::string&);
template void check_package_list<Package::ifpack2>(const std::string&);
template void check_package_list<Package::muelu>(const std::string&);

}  // namespace paraflux
