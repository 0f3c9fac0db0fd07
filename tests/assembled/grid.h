// A stage Jacobian of finite differences on a square, given by a formula that tests can check.
#pragma once

#include <cmath>
#include <map>

#include "lib/assembled/solver.h"
#include "lib/time/tableau.h"
#include "tests/fem/meshes.h"

namespace paraflux::testing {

struct GridOptions {
  int side = 12, unknowns = 1;
  Tableau tableau = radau_iia(3);
  double tau = 0.1;
  double peclet = 0;      // of a cell, with central differences
  double anisotropy = 1;  // the conductivity along y, over that along x
  double drift = 0;       // the relative change of the coefficients from stage to stage
  double units = 1;       // of each unknown, over the one before
  bool has_capacity = false;
  bool is_insulated = false;  // at the ends along y
};

class Grid {
 public:
  explicit Grid(GridOptions given, const Comm& comm = world()) : options(std::move(given)) {
    const int nodes = options.side * options.side;
    first_ = nodes * comm.rank() / comm.size() * options.unknowns;
    const int end = nodes * (comm.rank() + 1) / comm.size() * options.unknowns;
    std::map<int, int> places;
    std::vector<std::int64_t> ghosts;
    for (int row = first_; row < end; ++row) places[row] = row - first_;
    for (int row = first_; row < end; ++row) {
      for (const int column : neighbours(row)) {
        if (places.emplace(column, places.size()).second) ghosts.push_back(column);
      }
    }
    layout = {comm, Halo(comm, end - first_, ghosts), options.unknowns, {}};
    for (int i = 0; i < layout.size(); ++i)
      layout.unknown_of.push_back(global(i) % options.unknowns);
    pattern.owned = layout.owned();
    for (int row = first_; row < end; ++row) {
      for (const int column : neighbours(row)) pattern.columns.push_back(places[column]);
      pattern.close_row();
    }
    assemble();
  }

  /// Follows a change of the options that keeps the size.
  void assemble() {
    jacobian = {&pattern, stages(), options.tableau.inverse, {}, {}, {}};
    for (int row = 0; holds && row < layout.owned(); ++row) {
      jacobian.held.push_back(0);
      jacobian.held_weights.push_back(held_weight);
      for (int i = 0; i < stages(); ++i) jacobian.held[row] |= int{is_held(global(row), i)} << i;
    }
    for (double& w : jacobian.coupling) w /= options.tau;
    for (int row = 0; row < layout.owned(); ++row) {
      for (int entry = pattern.starts[row]; entry < pattern.starts[row + 1]; ++entry) {
        for (int i = 0; i < stages(); ++i) {
          const int column = global(pattern.columns[entry]);
          jacobian.stiffness.push_back(stiffness(global(row), column, i));
          (options.has_capacity ? jacobian.capacity : jacobian.storage)
              .push_back(mass(global(row), column, i));
        }
      }
    }
  }

  int stages() const { return options.tableau.stages; }
  int global(int row) const { return static_cast<int>(layout.halo.global_index(row)); }
  std::size_t size() const { return std::size_t(layout.size()) * stages(); }
  bool is_held(int row, int stage) const {
    return holds && (row % 7 == 0 || (row + stage) % 23 == 0);
  }

  /// The vector that the tests seek, by global rows.
  double solution(int row, int stage, Side side) const {
    const double size = side == Side::plain ? unit(row) : 1;
    return size * (1 + std::sin(0.7 * row + stage) / 2);
  }

  /// The product with it, from the formula.
  std::vector<double> load(Side side) const {
    std::vector<double> b(size());
    for (int row = 0; row < layout.size(); ++row) {
      for (const int other : neighbours(global(row))) {
        for (int i = 0; i < stages(); ++i) {
          for (int j = 0; j < stages(); ++j) {
            const double a = side == Side::plain ? entry(global(row), i, other, j)
                                                 : entry(other, j, global(row), i);
            b[row * stages() + i] += a * solution(other, j, side);
          }
        }
      }
    }
    return b;
  }

  /// The largest relative error, ghosts included.
  double error(const double* x, Side side = Side::plain) const {
    double worst = 0;
    for (std::size_t k = 0; k < size(); ++k) {
      const double error = std::abs(x[k] / solution(global(k / stages()), k % stages(), side) - 1);
      worst = std::max(worst, std::isnan(error) ? HUGE_VAL : error);
    }
    return layout.comm.max(worst);
  }

  GridOptions options;
  bool holds = false;
  RowLayout layout;
  Pattern pattern;
  ExactJacobian jacobian;

 private:
  static constexpr double held_weight = 500;

  double unit(int row) const { return std::pow(options.units, row % options.unknowns); }

  std::vector<int> neighbours(int row) const {
    const int m = options.unknowns, n = options.side, node = row / m;
    std::vector<int> columns(m);
    for (int k = 0; k < m; ++k) columns[k] = node * m + k;
    if (node % n > 0) columns.push_back(row - m);
    if (node % n < n - 1) columns.push_back(row + m);
    if (node / n > 0) columns.push_back(row - m * n);
    if (node / n < n - 1) columns.push_back(row + m * n);
    return columns;
  }

  double stiffness(int row, int column, int stage) const {
    const int m = options.unknowns, offset = column - row;
    double value = offset > 0 ? 3 : -3;  // a reaction between unknowns
    const int y = row / m / options.side;
    const bool is_cut = options.is_insulated && (y == 0 || y == options.side - 1);
    if (offset == 0) value = 2 + (is_cut ? 1 : 2) * options.anisotropy;
    if (std::abs(offset) == m) value = -1 + (offset > 0 ? options.peclet : -options.peclet);
    if (std::abs(offset) == m * options.side) value = -options.anisotropy;
    return value * options.side * options.side * (1 + options.drift * stage) / unit(column);
  }

  double mass(int row, int column, int stage) const {
    const double value = row == column ? 1 : column > row ? 0.05 : 0.03;
    return value * (1 + options.drift * ((row + stage) % 3)) / unit(column);
  }

  double entry(int row, int i, int column, int j) const {
    if (is_held(row, i)) return row == column && i == j ? held_weight : 0;
    const double w = options.tableau.inverse[i * stages() + j] / options.tau;
    return (i == j ? stiffness(row, column, i) : 0) +
           w * mass(row, column, options.has_capacity ? i : j);
  }

  int first_ = 0;
};

}  // namespace paraflux::testing
