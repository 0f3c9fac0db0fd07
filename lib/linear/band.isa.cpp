// Block LU within an envelope, in double precision: A = (L + D)(I + U).
#include "lib/linear/block.h"
#include "lib/support/limits.h"

namespace paraflux::PARAFLUX_ISA {
namespace {

template <int S>
struct Band : BandView {
  static constexpr int lanes = lanes_for(S);
  using Square = Block<double, S, lanes>;
  using Column = typename Square::Column;

  double* block(std::ptrdiff_t index) const { return blocks + index * Square::values; }
  double* lower(int row, int column) const { return block(offsets[row] + column - firsts[row]); }
  double* upper(int row, int column) const { return lower(column, row + column - firsts[column]); }
  double* diagonal(int row) const { return block(offsets[row + 1] - 1); }

  /// c -= a b
  [[gnu::always_inline]] static void subtract_product(double* c, const double* a, const double* b) {
    const Square left = Square::load(a);
#pragma GCC unroll 4
    for (int j = 0; j < S; ++j) {
      Column sum = Column::load(c + j * lanes);
#pragma GCC unroll 4
      for (int k = 0; k < S; ++k) sum -= left.column[k] * b[j * lanes + k];
      sum.store(c + j * lanes);
    }
  }

  template <bool ConstantMass>
  void fill(const LevelView a) const {
    const MassKind kind = ConstantMass ? MassKind::constant : a.kind;
    Square w;
    for (int j = 0; j < S; ++j) w.column[j] = Column::convert(a.coupling + j * lanes);
    for (std::ptrdiff_t row = 0; row < a.rows; ++row) {
      const int i = places[row];
      Column rest = Column::convert(a.sums + row * lanes);  // the diagonal, free of cancellation
      Column own_mass = Column::all(0);
      for (std::ptrdiff_t entry = a.starts[row]; entry < a.starts[row + 1]; ++entry) {
        const int column = a.columns[entry];
        const Column k = Column::convert(a.stiffness + entry * lanes);
        const Column m =
            ConstantMass ? Column::all(a.mass[entry]) : Column::convert(a.mass + entry * lanes);
        if (column == row) {
          own_mass = m;
          continue;
        }
        rest -= k;
        if (column >= a.rows) continue;
        const int j = places[column];
        w.entry(k, m, kind).store(j < i ? lower(i, j) : upper(i, j));
      }
      w.entry(rest, own_mass, kind).store(diagonal(i));
    }
  }

  [[gnu::always_inline]] void eliminate(int i) const {
    for (int j = firsts[i]; j < i; ++j) {
      double *const left = lower(i, j), *const above = upper(j, i);
      for (int k = firsts[i] > firsts[j] ? firsts[i] : firsts[j]; k < j; ++k) {
        subtract_product(left, lower(i, k), upper(k, j));
        subtract_product(above, lower(j, k), upper(k, i));
      }
      const Square inverse = Square::load(diagonal(j));
#pragma GCC unroll 4
      for (int c = 0; c < S; ++c) (inverse * (above + c * lanes)).store(above + c * lanes);
      subtract_product(diagonal(i), left, above);
    }
    Square pivot = Square::load(diagonal(i));
    pivot.invert();
    pivot.store(diagonal(i));
  }

  void substitute(int rows, const float* b, float* x) const {
    const auto at = [this](std::ptrdiff_t row) { return work + row * lanes; };
    for (std::ptrdiff_t i = 0; i < rows; ++i) {
      Column sum = Column::convert(b + std::ptrdiff_t{order[i]} * lanes);
      for (int k = firsts[i]; k < i; ++k) sum -= Square::load(lower(i, k)) * at(k);
      (Square::load(diagonal(i)) * sum).store(at(i));
    }
    for (std::ptrdiff_t i = rows - 1; i >= 0; --i) {
      for (int k = i - 1; k >= firsts[i]; --k) {
        (Column::load(at(k)) - Square::load(upper(k, i)) * at(i)).store(at(k));
      }
      Column::load(at(i)).store_as(x + std::ptrdiff_t{order[i]} * lanes);
    }
  }
};

template <typename Function>
void with_band(int stages, const BandView& view, const Function& function) {
  switch (band_columns(stages)) {
    case 2:
      return function(Band<2>{view});
    case 4:
      return function(Band<4>{view});
    case 6:
      return function(Band<6>{view});
    case 8:
      return function(Band<8>{view});
    default:
      return function(Band<max_stages>{view});
  }
}

}  // namespace

void factor_band(const LevelView& level, const BandView& view) {
  with_band(level.stages, view, [&](const auto band) {
    level.kind == MassKind::constant ? band.template fill<true>(level)
                                     : band.template fill<false>(level);
    for (int row = 0; row < level.rows; ++row) band.eliminate(row);
  });
}

void substitute_band(const LevelView& level, const BandView& view, const float* b, float* x) {
  with_band(level.stages, view, [&](const auto band) { band.substitute(level.rows, b, x); });
}

}  // namespace paraflux::PARAFLUX_ISA
