// Gauss-Seidel, with the stages of one row for a block.
#include "lib/linear/level_rows.h"

namespace paraflux::PARAFLUX_ISA {
namespace {

template <int Sign, typename Level>
[[gnu::always_inline]] inline auto divide(const Level& a, std::ptrdiff_t row,
                                          const typename Level::Lanes& value) {
  using Square = typename Level::Square;
  __builtin_prefetch(a.inverses + (row + Sign * 24) * Square::values);
  return Square::load(a.inverses + row * Square::values) * value;
}

/// Updates one row and returns the change. The entries are read in the sweep's direction. Those
/// already updated have their own sum, so that the rest need not wait for the previous row.
template <int Sign, typename Level>
[[gnu::always_inline]] inline auto relax(const Level& a, int row, const float* b, float* x) {
  const auto centre = a.get(x, row);
  typename Level::Sum sum = a.start(row, b, centre), updated;
  const std::ptrdiff_t first = a.starts[row], middle = a.diagonals[row], last = a.starts[row + 1];
  a.template prefetch<Sign>(row);
  if constexpr (Sign > 0) {
    for (std::ptrdiff_t entry = first; entry < middle; ++entry) a.add(updated, entry, x, centre);
    for (std::ptrdiff_t entry = middle; entry < last; ++entry) a.add(sum, entry, x, centre);
  } else {
    for (std::ptrdiff_t entry = last - 1; entry > middle; --entry) a.add(updated, entry, x, centre);
    for (std::ptrdiff_t entry = middle; entry >= first; --entry) a.add(sum, entry, x, centre);
  }
  const auto excess = divide<Sign>(a, row, a.total(row, {sum.k + updated.k, sum.m + updated.m}));
  a.put(x, row, centre - excess);
  return -excess;
}

void invert_diagonal(const LevelView& level, RowRange range) {
  with_rows(level, [=](const auto a) {
    for (std::ptrdiff_t row = range.begin; row < range.end; ++row) {
      const int entry = a.diagonals[row];
      const std::ptrdiff_t ahead = a.diagonals[row + 40 < a.rows ? row + 40 : row];
      __builtin_prefetch(a.stiffness + ahead * a.width);
      if (!a.diagonal_mass) {
        __builtin_prefetch(a.mass + (a.kind == MassKind::constant ? ahead : ahead * a.width));
      }
      const std::ptrdiff_t place = a.diagonal_mass ? row : entry, last = a.stages - 1;
      a.last_diagonals[row] = {
          a.stiffness[std::ptrdiff_t{entry} * a.width + last],
          a.mass[a.kind == MassKind::constant ? place : place * a.width + last]};
      auto block = a.own_block(row);
      block.invert(a.held != nullptr ? a.held[row] : 0);
      block.store(a.inverses + row * block.values);
    }
  });
}

void from_zero(const LevelView& level, RowRange range, const float* b, float* x) {
  with_rows(level, [=](const auto a) {
    for (int row = range.begin; row < range.end; ++row) {
      a.template prefetch<1>(row);
      const auto lower = a.product(row, a.starts[row], a.diagonals[row], x);
      a.put(x, row, divide<1>(a, row, a.get(b, row) - lower));
    }
  });
}

void forward(const LevelView& level, RowRange range, const float* b, float* x, float* change) {
  with_rows(level, [=](const auto a) {
    for (int row = range.begin; row < range.end; ++row) a.put(change, row, relax<1>(a, row, b, x));
  });
}

void backward(const LevelView& level, RowRange range, const float* b, float* x) {
  with_rows(level, [=](const auto a) {
    for (int row = range.end - 1; row >= range.begin; --row) relax<-1>(a, row, b, x);
  });
}

void upper_residual(const LevelView& level, RowRange range, const float* change, float* residual) {
  with_rows(level, [=](const auto a) {
    for (int row = range.begin; row < range.end; ++row) {
      a.put(residual, row, -a.product(row, a.diagonals[row] + 1, a.starts[row + 1], change));
    }
  });
}

void back_again(const LevelView& level, RowRange range, float* change, float* x) {
  with_rows(level, [=](const auto a) {
    using Level = decltype(a);
    for (int row = range.end - 1; row >= range.begin; --row) {
      a.template prefetch<-1>(row);
      typename Level::Sum sum;
      for (std::ptrdiff_t entry = a.starts[row + 1] - 1; entry > a.diagonals[row]; --entry) {
        a.add(sum, entry, change, Level::Lanes::all(0));
      }
      const auto excess = divide<-1>(a, row, a.total(row, sum)), before = a.get(x, row);
      a.put(change, row, a.get(change, row) - excess);
      a.put(x, row, before - excess);
    }
  });
}

void subtract_ghosts(const LevelView& level, int count, const int* rows, const float* dampings,
                     const float* change, float* residual) {
  with_any_rows(level, [=](const auto a) {
    for (int i = 0; i < count; ++i) {
      const int row = rows[i];
      int first = a.starts[row + 1];
      while (a.columns[first - 1] >= a.rows) --first;
      const float undone = dampings != nullptr ? 1 / dampings[i] - 1 : 0;
      const auto left = a.own_block(row) * a.get(change, row) * undone;
      a.put(residual, row,
            a.get(residual, row) + left - a.product(row, first, a.starts[row + 1], change));
    }
  });
}

void residual(const LevelView& level, RowRange range, const float* b, const float* x,
              float* result) {
  with_any_rows(level, [=](const auto a) {
    for (int row = range.begin; row < range.end; ++row) {
      a.template prefetch<1>(row);
      a.put(result, row, -a.excess(row, b, x));
    }
  });
}

}  // namespace

const SweepKernels sweep_table = {invert_diagonal, from_zero,  forward,         backward,
                                  upper_residual,  back_again, subtract_ghosts, residual};

}  // namespace paraflux::PARAFLUX_ISA
