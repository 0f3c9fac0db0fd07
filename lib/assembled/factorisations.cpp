// The preconditioners that factor on the first rank.
#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <numeric>

#include "lib/assembled/preconditioner.h"
#include "lib/assembled/schur.h"
#include "lib/assembled/sparse_lu.h"
#include "lib/support/dispatch.h"
#include "lib/support/limits.h"

namespace paraflux {
namespace {

/// Beyond this many products for each entry of the matrix, a multigrid is faster. Meshes in 2D stay
/// far below it, and those in 3D reach it at about 50,000 rows.
constexpr double most_products_per_entry = 4e4;
/// The values of all factors together: 4 GB.
constexpr double most_factor_values = 5e8;
/// How much faster a factorisation's products are than a solve's, which wait for memory; and the
/// solves that it costs to gather, scale and sort the entries.
constexpr double dense_speedup = 12, fixed_cost = 6;
/// The ratio of K to lambda M bounds the condition. Up to this, floats give three digits.
constexpr double most_stiffness_in_single = 1e4;

/// Numbers the columns through all ranks, and moves all rows to the first.
void gather_rows(SparseMatrix& matrix, const RowLayout& layout, int width) {
  if (layout.comm.size() == 1) return;
  for (int& column : matrix.columns) {
    column = static_cast<int>(layout.halo.global_index(column / width) * width + column % width);
  }
  std::vector<std::size_t> lengths(matrix.rows());
  for (int row = 0; row < matrix.rows(); ++row) {
    lengths[row] = matrix.starts[row + 1] - matrix.starts[row];
  }
  matrix.starts = layout.comm.gather(lengths);
  matrix.starts.insert(matrix.starts.begin(), 0);
  std::partial_sum(matrix.starts.begin(), matrix.starts.end(), matrix.starts.begin());
  matrix.columns = layout.comm.gather(matrix.columns);
  matrix.values = layout.comm.gather(matrix.values);
}

/// What the factorisations share: the plan, and the traffic with the first rank.
class Factorisation : public Preconditioner {
 public:
  void apply(const double* b, double* x, Side side) final {
    const Comm& comm = layout_->comm;
    const std::size_t owned = std::size_t(layout_->owned()) * stages_;
    if (comm.size() == 1) {
      std::copy_n(b, owned, x);
      return solve(x, side);
    }
    std::vector<double> all = comm.gather(std::vector<double>(b, b + owned));
    if (comm.rank() == 0) solve(all.data(), side);
    comm.broadcast(all);
    if (owned > 0) std::copy_n(&all[layout_->halo.global_index(0) * stages_], owned, x);
  }
  double cost() const final { return cost_; }

 protected:
  /// Notes the shape of the matrix, and returns the entries of all ranks for one stage.
  double adopt(const StageOperator& matrix) {
    layout_ = &matrix.layout();
    stages_ = matrix.stages();
    return layout_->comm.sum(double(matrix.jacobian().pattern->starts[layout_->owned()]));
  }
  /// Plans for a gathered matrix, unless that is done. False on all ranks if it is too dear.
  bool plan(const SparseMatrix& matrix, const FactorBudget& budget) {
    layout_->comm.agree([&] {
      if (!plan_ || plan_->turns.size() != matrix.values.size())
        plan_ = plan_fronts(matrix, budget);
    });
    const double ratio = plan_ ? plan_->products / double(plan_->factor_values + 1) : 0;
    cost_ = fixed_cost + layout_->comm.max(ratio) / dense_speedup;
    too_dear_ = layout_->comm.any(!plan_);
    return !too_dear_;
  }
  /// In place, on the first rank.
  virtual void solve(double* x, Side side) = 0;

  const RowLayout* layout_ = nullptr;
  int stages_ = 0;
  std::optional<Fronts> plan_;
  bool too_dear_ = false;

 private:
  double cost_ = 0;
};

class CoupledLu final : public Factorisation {
 public:
  std::string_view name() const override { return "coupled LU"; }

  bool build(const StageOperator& matrix) override {
    if (too_dear_ && matrix.stages() >= stages_) return false;
    const double entries = adopt(matrix) * stages_ * stages_;
    if (entries > most_factor_values / 4) return false;  // no fill is smaller
    SparseMatrix whole = matrix.whole();
    gather_rows(whole, *layout_, stages_);
    if (!plan(whole, {most_products_per_entry * entries, most_factor_values})) return false;
    layout_->comm.agree(
        [&] { lu_.factor(*plan_, whole, {}, equilibrate(whole), Precision::full); });
    return true;
  }

 private:
  void solve(double* x, Side side) override { lu_.solve(x, side); }

  SparseLu lu_;
};

/// With W = Q T transpose(Q), the Jacobian is block triangular in the variables transpose(Q) x.
class DecoupledLu final : public Factorisation {
 public:
  std::string_view name() const override { return "decoupled LU"; }

  bool build(const StageOperator& matrix) override {
    const double entries = adopt(matrix);
    std::optional<SchurForm> schur = schur_form(matrix.jacobian().coupling, stages_);
    if (too_dear_ || !schur || entries > most_factor_values / 4) return false;
    schur_ = std::move(*schur);
    auto means = matrix.means();
    SparseMatrix& stiffness = means.stiffness;
    gather_rows(stiffness, *layout_, 1);
    if (!plan(stiffness, {most_products_per_entry * entries, most_factor_values / stages_})) {
      return false;
    }
    mass_ = {stiffness.starts, stiffness.columns, layout_->comm.gather(means.mass)};
    layout_->comm.agree([&] { factor(stiffness); });
    return true;
  }

 private:
  using Block = SchurForm::Block;

  /// A block [a b; c a] acts on y1 + i sigma y2 as the number a + i sigma c.
  double sigma(const Block& block) const {
    const int i = block.first;
    return block.size == 1 ? 0 : std::sqrt(-schur_.t(i, i + 1) / schur_.t(i + 1, i));
  }
  std::complex<double> shift(const Block& block) const {
    const int i = block.first;
    return {schur_.t(i, i), sigma(block) * schur_.t(i + block.size - 1, i)};
  }

  Precision precision_for(const SparseMatrix& stiffness, double rate) const {
    if (layout_->unknowns > 1) return Precision::full;
    for (int row = 0; row < stiffness.rows(); ++row) {
      double k = 0, m = 0;
      for (std::size_t i = stiffness.starts[row]; i < stiffness.starts[row + 1]; ++i) {
        k = std::max(k, std::abs(stiffness.values[i]));
        m = std::max(m, std::abs(mass_.values[i]));
      }
      if (k > most_stiffness_in_single * rate * m) return Precision::full;
    }
    return Precision::single;
  }

  void factor(const SparseMatrix& stiffness) {
    const std::vector<Block>& blocks = schur_.blocks;
    const double rate = std::abs(shift(blocks[0]));  // the others are of the same size
    const Precision precision = precision_for(stiffness, rate);
    const std::size_t entries = stiffness.values.size();
    SparseMatrix shifted = stiffness;
    for (std::size_t k = 0; k < entries; ++k) {
      shifted.values[k] = std::abs(stiffness.values[k]) + rate * std::abs(mass_.values[k]);
    }
    const Equilibration scales = equilibrate(shifted);
    factors_.resize(blocks.size());
    sources_.resize(blocks.size());
    std::vector<double> imaginary;
    for (std::size_t b = 0; b < blocks.size(); ++b) {
      const std::complex<double> lambda = shift(blocks[b]);
      sources_[b] = b > 0 && lambda == shift(blocks[b - 1]) ? sources_[b - 1] : b;
      if (sources_[b] != b) continue;
      imaginary.resize(blocks[b].size == 2 ? entries : 0);
      for (std::size_t k = 0; k < entries; ++k) {
        shifted.values[k] = stiffness.values[k] + lambda.real() * mass_.values[k];
        if (!imaginary.empty()) imaginary[k] = lambda.imag() * mass_.values[k];
      }
      factors_[b].factor(*plan_, shifted, imaginary, scales, precision);
    }
  }

  /// Multiplies each row's stages by Q, or by its transpose.
  void rotate(double* x, Side side) const {
    with_constant<max_stages>(stages_, [&](auto count) {
      constexpr int S = count();
      std::array<std::array<double, S>, S> columns{};
      for (int k = 0; k < S * S; ++k) {
        (side == Side::plain ? columns[k / S][k % S] : columns[k % S][k / S]) = schur_.q_columns[k];
      }
      for (int row = 0, rows = mass_.rows(); row < rows; ++row, x += S) {
        std::array<double, S> sums{};
#pragma GCC unroll 4
        for (int j = 0; j < S; ++j) {
#pragma GCC unroll 4
          for (int i = 0; i < S; ++i) sums[i] += columns[j][i] * x[j];
        }
        std::copy(sums.begin(), sums.end(), x);
      }
    });
  }

  /// product_ = M work_, or with the transpose, for vectors of `Width` values a row.
  template <int Width>
  void multiply_by_mass(Side side) {
    product_.assign(work_.size(), 0);
    for (std::size_t row = 0; row < work_.size() / Width; ++row) {
      std::array<double, Width> sum{};
      const std::size_t first = mass_.starts[row], end = mass_.starts[row + 1];
      for (std::size_t k = first; side == Side::plain && k < end; ++k) {
        const double* const from = &work_[std::size_t(mass_.columns[k]) * Width];
#pragma GCC unroll 2
        for (int z = 0; z < Width; ++z) sum[z] += mass_.values[k] * from[z];
      }
      for (std::size_t k = first; side != Side::plain && k < end; ++k) {
        double* const to = &product_[std::size_t(mass_.columns[k]) * Width];
        for (int z = 0; z < Width; ++z) to[z] += mass_.values[k] * work_[row * Width + z];
      }
      for (int z = 0; z < Width; ++z) product_[row * Width + z] += sum[z];
    }
  }

  /// Solves for the stages of one block, which it leaves in work_ too.
  void solve_block(std::size_t b, double* x, Side side) {
    const Block& block = schur_.blocks[b];
    const std::size_t rows = mass_.rows(), width = block.size;
    const double second = side == Side::plain || width == 1 ? sigma(block) : -1 / sigma(block);
    work_.resize(rows * width);
    x += block.first;
    for (std::size_t row = 0; row < rows; ++row) {
      work_[row * width] = x[row * stages_];
      if (width == 2) work_[row * 2 + 1] = second * x[row * stages_ + 1];
    }
    factors_[sources_[b]].solve(work_.data(), side);
    for (std::size_t row = 0; row < rows; ++row) {
      x[row * stages_] = work_[row * width];
      if (width == 2) x[row * stages_ + 1] = work_[row * 2 + 1] /= second;
    }
  }

  /// Moves a solved block to the right-hand side of the stages that are still to come.
  void substitute(const Block& block, double* x, Side side) {
    const bool plain = side == Side::plain;
    const int first = plain ? 0 : block.first + block.size, end = plain ? block.first : stages_;
    if (first == end) return;
    block.size == 1 ? multiply_by_mass<1>(side) : multiply_by_mass<2>(side);
    for (int z = 0; z < block.size; ++z) {
      std::array<double, max_stages> t{};
      const int j = block.first + z;
      for (int i = first; i < end; ++i) t[i] = plain ? schur_.t(i, j) : schur_.t(j, i);
      for (std::size_t row = 0; row < std::size_t(mass_.rows()); ++row) {
        const double value = product_[row * block.size + z];
        for (int i = first; i < end; ++i) x[row * stages_ + i] -= t[i] * value;
      }
    }
  }

  void solve(double* x, Side side) override {
    rotate(x, Side::transposed);
    const std::size_t count = schur_.blocks.size();
    for (std::size_t turn = 0; turn < count; ++turn) {
      const std::size_t b = side == Side::plain ? count - 1 - turn : turn;
      solve_block(b, x, side);
      substitute(schur_.blocks[b], x, side);
    }
    rotate(x, Side::plain);
  }

  SchurForm schur_;
  SparseMatrix mass_;
  std::vector<SparseLu> factors_;
  std::vector<std::size_t> sources_;  // whose factors a block uses: equal shifts share them
  std::vector<double> work_, product_;
};

}  // namespace

std::unique_ptr<Preconditioner> decoupled_lu() { return std::make_unique<DecoupledLu>(); }

std::unique_ptr<Preconditioner> coupled_lu() { return std::make_unique<CoupledLu>(); }

}  // namespace paraflux
