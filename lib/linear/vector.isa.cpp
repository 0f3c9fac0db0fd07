// Transfers between levels, and arithmetic on long vectors.
#include "lib/linear/level_rows.h"
#include "lib/linear/row_group.h"

namespace paraflux::PARAFLUX_ISA {
namespace {

void couple(const PartnersView& view, RowRange range, const float* x, float* b) {
  with_lanes<2, most_shared_lanes>(view.lanes, [=, a = view](auto lanes) {
    using Lanes = Pack<float, lanes()>;
    for (std::ptrdiff_t row = range.begin; row < range.end; ++row) {
      Lanes sum = 0;
      for (std::ptrdiff_t k = row * a.count; k < (row + 1) * a.count; ++k) {
        const std::ptrdiff_t other = std::ptrdiff_t{a.partners[k].row} * lanes();
        Lanes change = Lanes::load(x + other) * a.partners[k].weight;
        if (a.conductivities != nullptr) change = change / Lanes::load(a.conductivities + other);
        sum -= Lanes::load(a.couplings + k * lanes()) * change;
      }
      sum.store(b + row * lanes());
    }
  });
}

void apply_stiffness(const LevelView& level, int count, const int* rows, const float* x, float* y) {
  with_lanes<1>(level.shared ? 1 : level.lanes, [=, a = level](auto lanes) {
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

template <int L>
[[gnu::always_inline]] inline Pack<float, L> row_times(const RowsView& p, int row, const float* x) {
  auto sum = Pack<float, L>::all(0);
  const std::ptrdiff_t last = p.starts[row + 1];
  for (std::ptrdiff_t k = p.starts[row]; k < last; k += restriction_chunk) {
    const auto term = [&](int i) {
      return sum.load(x + std::ptrdiff_t{p.columns[k + i]} * L) * p.weights[k + i];
    };
    sum += (term(0) + term(1)) + (term(2) + term(3));
  }
  return sum;
}

template <int L>
void triple_product(const RowsView r, RowRange range, const RowsView a, const RowsView reach,
                    const RowsView pattern, float* scratch, float* entries) {
  using Lanes = Pack<float, L>;
  for (int row = range.begin; row < range.end; ++row) {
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
      row_times<L>(r, pattern.columns[entry], scratch).store(entries + entry * L);
    }
    const int last = reach.starts[row + 1];
#pragma GCC unroll 4
    for (int k = reach.starts[row]; k < last; ++k) {
      Lanes::all(0).store(scratch + std::ptrdiff_t{reach.columns[k]} * L);
    }
  }
}

void galerkin(const RowsView& r, RowRange range, const RowsView& a, const RowsView& reach,
              const RowsView& pattern, int lanes, float* scratch, float* entries) {
  with_lanes<1>(lanes, [&](auto count) {
    triple_product<count()>(r, range, a, reach, pattern, scratch, entries);
  });
}

void scale_rows(int rows, int lanes, const float* weights, const float* x, float* y) {
  with_lanes(lanes, [=](auto count) {
    using Group = RowGroup<count()>;
    for (std::ptrdiff_t row = 0; row < rows; row += Group::rows) {
      const auto product = Group::Wide::load(x + row * count()) * Group::spread(weights + row);
      Group::store_some(product, rows - row, y + row * count());
    }
  });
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

void divide(std::size_t size, const float* x, const float* y, float* z) {
#pragma omp simd
  for (std::size_t i = 0; i < size; ++i) z[i] = x[i] / y[i];
}

void combine(std::size_t size, float a, const float* x, float b, const float* y, float* z) {
#pragma omp simd
  for (std::size_t i = 0; i < size; ++i) z[i] = a * x[i] + b * y[i];
}

}  // namespace

const VectorKernels vector_table = {couple, apply_stiffness, galerkin, scale_rows,
                                    dot,    divide,          combine};

}  // namespace paraflux::PARAFLUX_ISA
