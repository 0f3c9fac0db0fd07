#include "lib/linear/level_kernels.h"

#include "lib/linear/block.h"
#include "lib/support/dispatch.h"

namespace paraflux::PARAFLUX_ISA {
namespace {

/// The rows of a level, with its lanes and its kind of mass as constants.
template <int L, MassKind Kind>
struct Rows : LevelView {
  using Lanes = Pack<float, L>;
  using Square = Block<float, L>;
  const Square w = Square::load(coupling);

  /// The two halves of a row's product: K x, and M x before it meets W.
  struct Sum {
    Lanes k = Lanes::all(0), m = Lanes::all(0);
  };

  [[gnu::always_inline]] static Lanes get(const float* vector, std::ptrdiff_t i) {
    return Lanes::load(vector + i * L);
  }
  [[gnu::always_inline]] static void put(float* vector, std::ptrdiff_t i, const Lanes& value) {
    value.store(vector + i * L);
  }
  [[gnu::always_inline]] Lanes mass_at(std::ptrdiff_t entry) const {
    return Kind == MassKind::constant ? Lanes::all(mass[entry]) : get(mass, entry);
  }
  [[gnu::always_inline]] void add(Sum& sum, std::ptrdiff_t entry, const float* x,
                                  const Lanes& centre) const {
    const Lanes value = get(x, columns[entry]);
    sum.k += get(stiffness, entry) * (value - centre);
    sum.m += mass_at(entry) * (Kind == MassKind::capacity ? w * value : value);
  }
  [[gnu::always_inline]] Lanes total(const Sum& sum) const {
    return sum.k + (Kind == MassKind::capacity ? sum.m : w * sum.m);
  }
  [[gnu::always_inline]] Lanes product(std::ptrdiff_t first, std::ptrdiff_t last,
                                       const float* x) const {
    Sum sum;
    for (std::ptrdiff_t entry = first; entry < last; ++entry) add(sum, entry, x, Lanes::all(0));
    return total(sum);
  }
  [[gnu::always_inline]] Lanes solve(std::ptrdiff_t row, const Lanes& residual) const {
    return Square::load(inverses + row * Square::values) * residual;
  }

  /// Asks for the entries of a row some way ahead. Each array is a stream of its own, and there are
  /// more of them than the processor follows.
  template <int Direction>
  [[gnu::always_inline]] void prefetch(std::ptrdiff_t row) const {
    const std::ptrdiff_t ahead = starts[row] + Direction * 384,
                         count = starts[row + 1] - starts[row];
    for (std::ptrdiff_t i = 0; i < count * L; i += 16)
      __builtin_prefetch(stiffness + ahead * L + i);
    __builtin_prefetch(mass + (Kind == MassKind::constant ? ahead : ahead * L));
    __builtin_prefetch(columns + ahead);
    __builtin_prefetch(inverses + (row + Direction * 24) * Square::values);
  }

  /// Updates one row and returns the change. The entries are read in the sweep's direction. Those
  /// already updated have their own sum, so that the rest need not wait for the previous row.
  template <bool Forward>
  [[gnu::always_inline]] Lanes relax(int row, const float* b, float* x) const {
    const Lanes centre = get(x, row);
    Sum sum, updated;
    sum.k = get(sums, row) * centre;
    if (b != nullptr) sum.k -= get(b, row);
    const std::ptrdiff_t first = starts[row], middle = diagonals[row], last = starts[row + 1];
    if constexpr (Forward) {
      prefetch<1>(row);
      for (std::ptrdiff_t entry = first; entry < middle; ++entry) add(updated, entry, x, centre);
      for (std::ptrdiff_t entry = middle; entry < last; ++entry) add(sum, entry, x, centre);
    } else {
      prefetch<-1>(row);
      for (std::ptrdiff_t entry = last - 1; entry > middle; --entry) add(updated, entry, x, centre);
      for (std::ptrdiff_t entry = middle; entry >= first; --entry) add(sum, entry, x, centre);
    }
    const Lanes excess = solve(row, total({sum.k + updated.k, sum.m + updated.m}));
    put(x, row, centre - excess);
    return -excess;
  }
};

template <int Most, typename Function>
void with_lanes(int lanes, const Function& function) {
  with_constant<Most>(__builtin_ctz(lanes),
                      [&](auto power) { function(std::integral_constant<int, 1 << power()>()); });
}

template <typename Function>
void with_rows(const LevelView& level, const Function& function) {
  with_lanes<4>(level.lanes, [&](auto lanes) {
    switch (level.kind) {
      case MassKind::constant:
        return function(Rows<lanes(), MassKind::constant>{level});
      case MassKind::storage:
        return function(Rows<lanes(), MassKind::storage>{level});
      case MassKind::capacity:
        return function(Rows<lanes(), MassKind::capacity>{level});
    }
  });
}

void invert_diagonal(const LevelView& level) {
  with_rows(level, [](const auto a) {
    for (std::ptrdiff_t row = 0; row < a.rows; ++row) {
      const int entry = a.diagonals[row];
      const std::ptrdiff_t ahead = a.diagonals[row + 40 < a.rows ? row + 40 : row];
      __builtin_prefetch(a.stiffness + ahead * a.lanes);
      __builtin_prefetch(a.mass + (a.kind == MassKind::constant ? ahead : ahead * a.lanes));
      auto block = a.w.entry(a.get(a.stiffness, entry), a.mass_at(entry), a.kind);
      block.invert();
      a.diagonal[row] = a.stiffness[std::ptrdiff_t{entry} * a.lanes + a.stages - 1];
      block.store(a.inverses + row * block.values);
    }
  });
}

/// A forward sweep leaves the residual -U change, for the strictly upper part U. Each row's is
/// formed as soon as its neighbours are done, while the row is still in the cache.
template <typename Level, typename Function>
[[gnu::always_inline]] inline void sweep(const Level& a, const float* change, float* residual,
                                         const Function& relax) {
  constexpr int chunk = 64;
  for (int first = 0, done = 0; first < a.rows; first += chunk) {
    const int last = first + chunk < a.rows ? first + chunk : a.rows;
    for (int row = first; row < last; ++row) relax(row);
    const int ready = last == a.rows ? last : last - a.bandwidth;
    for (; residual != nullptr && done < ready; ++done) {
      a.put(residual, done, -a.product(a.diagonals[done] + 1, a.starts[done + 1], change));
    }
  }
}

void sweep_from_zero(const LevelView& level, const float* b, float* x, float* residual) {
  with_rows(level, [=](const auto a) {
    sweep(a, x, residual, [&](int row) {
      a.template prefetch<1>(row);
      a.put(x, row, a.solve(row, a.get(b, row) - a.product(a.starts[row], a.diagonals[row], x)));
    });
  });
}

void sweep_forward(const LevelView& level, const float* b, float* x, float* change,
                   float* residual) {
  with_rows(level, [=](const auto a) {
    sweep(a, change, residual,
          [&](int row) { a.put(change, row, a.template relax<true>(row, b, x)); });
  });
}

void sweep_backward(const LevelView& level, const float* b, float* x) {
  with_rows(level, [=](const auto a) {
    for (int row = a.rows - 1; row >= 0; --row) a.template relax<false>(row, b, x);
  });
}

void subtract_ghosts(const LevelView& level, int count, const int* rows, const float* change,
                     float* residual) {
  with_rows(level, [=](const auto a) {
    for (int i = 0; i < count; ++i) {
      const int row = rows[i];
      int first = a.starts[row + 1];
      while (a.columns[first - 1] >= a.rows) --first;
      a.put(residual, row, a.get(residual, row) - a.product(first, a.starts[row + 1], change));
    }
  });
}

void apply_stiffness(const LevelView& level, int count, const int* rows, const float* x, float* y) {
  with_lanes<4>(level.lanes, [=, a = level](auto lanes) {
    using Lanes = Pack<float, lanes()>;
    for (int i = 0; i < count; ++i) {
      const std::ptrdiff_t row = rows[i];
      Lanes sum = Lanes::load(a.sums + row * lanes()) * x[row];
      for (std::ptrdiff_t entry = a.starts[row]; entry < a.starts[row + 1]; ++entry) {
        sum += Lanes::load(a.stiffness + entry * lanes()) * (x[a.columns[entry]] - x[row]);
      }
      sum.store(y + row * lanes());
    }
  });
}

/// For rows that are padded to a multiple of Chunk.
template <int L, int Chunk>
[[gnu::always_inline]] inline Pack<float, L> row_times(const RowsView& p, int row, const float* x) {
  auto sum = Pack<float, L>::all(0);
  const std::ptrdiff_t last = p.starts[row + 1];
  for (std::ptrdiff_t k = p.starts[row]; k < last; k += Chunk) {
    const auto term = [&](int i) {
      return sum.load(x + std::ptrdiff_t{p.columns[k + i]} * L) * p.weights[k + i];
    };
    sum += Chunk == 2 ? term(0) + term(1) : (term(0) + term(1)) + (term(2) + term(3));
  }
  return sum;
}

void restrict_to(const RowsView& rows, int lanes, const float* fine, float* coarse) {
  with_lanes<4>(lanes, [r = rows, fine, coarse](auto count) {
    for (std::ptrdiff_t row = 0; row < r.rows; ++row) {
      row_times<count(), restriction_chunk>(r, row, fine).store(coarse + row * count());
    }
  });
}

void prolong(const RowsView& rows, int chunk, int lanes, const float* coarse, float* fine) {
  with_lanes<4>(lanes, [p = rows, chunk, coarse, fine](auto count) {
    for (std::ptrdiff_t row = 0; row < p.rows; ++row) {
      const auto sum = chunk == 2 ? row_times<count(), 2>(p, row, coarse)
                                  : row_times<count(), 4>(p, row, coarse);
      (sum + sum.load(fine + row * count())).store(fine + row * count());
    }
  });
}

template <int L>
void triple_product(const RowsView r, const RowsView a, const RowsView reach,
                    const RowsView pattern, float* scratch, float* entries) {
  using Lanes = Pack<float, L>;
  for (int row = 0; row < r.rows; ++row) {
    for (int k = r.starts[row]; k < r.starts[row + 1] && r.columns[k] < a.rows && r.weights[k] != 0;
         ++k) {
      const int fine = r.columns[k];
      const Lanes weight = Lanes::all(r.weights[k]);
      const std::ptrdiff_t last = a.starts[fine + 1];
      for (std::ptrdiff_t entry = a.starts[fine]; entry < last; ++entry) {
        float* sum = scratch + std::ptrdiff_t{a.columns[entry]} * L;
        (Lanes::load(sum) + Lanes::load(a.weights + entry * L) * weight).store(sum);
      }
    }
    for (std::ptrdiff_t entry = pattern.starts[row]; entry < pattern.starts[row + 1]; ++entry) {
      row_times<L, restriction_chunk>(r, pattern.columns[entry], scratch)
          .store(entries + entry * L);
    }
    const int last = reach.starts[row + 1];
#pragma GCC unroll 4
    for (int k = reach.starts[row]; k < last; ++k) {
      Lanes::all(0).store(scratch + std::ptrdiff_t{reach.columns[k]} * L);
    }
  }
}

void galerkin(const RowsView& r, const RowsView& a, const RowsView& reach, const RowsView& pattern,
              int lanes, float* scratch, float* entries) {
  if (lanes == 1) return triple_product<1>(r, a, reach, pattern, scratch, entries);
  with_lanes<4>(
      lanes, [&](auto count) { triple_product<count()>(r, a, reach, pattern, scratch, entries); });
}

double dot(std::size_t size, const float* x, const float* y) {
  constexpr int width = 4 * register_width<double>;
  using Wide = Pack<double, width>;
  Wide sum = Wide::all(0);
  std::size_t i = 0;
  for (; i + width <= size; i += width) sum += Wide::convert(x + i) * Wide::convert(y + i);
  double total = sum.sum();
  for (; i < size; ++i) total += double{x[i]} * y[i];
  return total;
}

void combine(std::size_t size, float a, const float* x, float b, const float* y, float* z) {
#pragma omp simd
  for (std::size_t i = 0; i < size; ++i) z[i] = a * x[i] + b * y[i];
}

}  // namespace

const LevelKernels& level_kernels() {
  static constexpr LevelKernels kernels = {invert_diagonal, sweep_from_zero, sweep_forward,
                                           sweep_backward,  subtract_ghosts, apply_stiffness,
                                           restrict_to,     prolong,         galerkin,
                                           factor_band,     substitute_band, dot,
                                           combine};
  return kernels;
}

}  // namespace paraflux::PARAFLUX_ISA
