// Differentiates a batch of cells and adds its matrices to a sparse one. For *.isa.cpp files only.
#pragma once

#include <type_traits>

#include "lib/assembly/batch.h"
#include "lib/assembly/tempering.h"

namespace paraflux::PARAFLUX_ISA {

template <typename T>
const T* in_precision(const Tables& tables) {
  if constexpr (std::is_same_v<T, float>) {
    return tables.single;
  } else {
    return tables.twice;
  }
}

/// Fills coefficients[trial direction, then value][output][index] on the reference cell, and
/// returns the largest of them.
template <typename T, int D, bool IsVector>
double reference_coefficients(const Batch& batch, int k, double scale) {
  constexpr int outputs = IsVector ? D : 1;  // NOLINT(bugprone-branch-clone): alike in 1D
  const TrialFunction& trial = batch.f.trials[k];
  const bool by_p = trial.reads_gradient, by_u = trial.reads_value;
  const std::ptrdiff_t stride = batch.count;
  const double* const derivatives = batch.derivatives_by(k);
  const double* const by_value = derivatives + D * stride;
  T* const coefficients = reinterpret_cast<T*>(batch.work.coefficients);
  Real largest = Real::all(0);
  batch.for_each_point<D>(
      trial.side, [&](int index, int, const Real(&inverse)[D][D], const Real& measure) {
        const auto finish = [&](int column, Real(&v)[outputs]) {
          pull_back(v, IsVector, inverse, measure);
          const Real& sample = v[column < outputs ? column : 0];
          largest = largest.max(sample).max(-sample);
          for (int i = 0; i < outputs; ++i) {
            (v[i] * scale).store_as(coefficients + (column * outputs + i) * stride + index);
          }
        };
        Real v[outputs];
#pragma GCC unroll 3
        for (int e = 0; e < D; ++e) {
          if (!by_p) break;
          for (int i = 0; i < outputs; ++i) {
            const double* row = derivatives + i * (D + 1) * stride + index;
            v[i] = Real::load(row) * inverse[e][0];
            for (int j = 1; j < D; ++j) v[i] += Real::load(row + j * stride) * inverse[e][j];
          }
          finish(e, v);
        }
        if (!by_u) return;
        for (int i = 0; i < outputs; ++i)
          v[i] = Real::load(by_value + i * (D + 1) * stride + index);
        finish(D, v);
      });
  return largest.largest();
}

/// Contracts the coefficients with the trial functions, then with the test functions.
template <typename T>
void cell_matrices(const Batch& batch, const TrialFunction& trial, bool with_sums) {
  const Integrand& f = batch.f;
  const T *const test = in_precision<T>(f.test), *const basis = in_precision<T>(trial.basis);
  const T* const coefficients = reinterpret_cast<T*>(batch.work.coefficients);
  T* const applied = reinterpret_cast<T*>(batch.work.trial);
  const int d = f.dimension, n = f.nodes, width = batch.width, depth = f.outputs() * f.points;
  const int first = trial.reads_gradient ? 0 : d, columns = d + int{trial.reads_value} - first;
  const std::ptrdiff_t stride = std::ptrdiff_t{depth} * width, row = std::ptrdiff_t{n} * width;
  for (int k = 0; k < depth; ++k) {
    multiply<T>(n, columns, width, {basis + k % f.points * n * (d + 1) + first, d + 1},
                {coefficients + first * stride + k * width, stride}, {applied + k * row, width});
  }
  multiply<T>(n, depth, n * width, {test, depth}, {applied, row},
              {reinterpret_cast<T*>(batch.work.matrix), row});
  if (!with_sums) return;
  multiply<T>(n, depth, width, {test, depth}, {coefficients + d * stride, width},
              {reinterpret_cast<T*>(batch.work.sums), width});
}

/// Zeroes the rows up to a little past `row`, unless that is done.
[[gnu::always_inline]] inline void clear_through(int row, const MatrixTarget<float>& target) {
  if (row < *target.cleared || row >= target.clear_end) return;
  const int end = row + 16 < target.clear_end ? row + 16 : target.clear_end;
  const std::ptrdiff_t lanes = target.lanes, first = target.starts[*target.cleared] * lanes,
                       last = target.starts[end] * lanes;
  __builtin_memset(target.entries + first, 0, (last - first) * sizeof(float));
  for (std::ptrdiff_t i = first; i < last; i += 16)
    __builtin_prefetch(target.entries + i + 4096, 1);
  *target.cleared = end;
}

/// `n` is the number of nodes of a cell, and may be a constant.
template <int Lanes, typename Count>
void scatter_matrices(const Batch& batch, const TrialFunction& trial, Count n,
                      const MatrixTarget<float>& target, bool with_sums) {
  using Entry = Pack<float, Lanes>;
  const Entry mask = Entry::ones(0, batch.stages);
  const std::ptrdiff_t width = batch.width;
  const auto add = [&](auto count, const float* from, const auto* places, float* to) {
    for (int i = 0; i < count; ++i) {
      float* entry = to + std::ptrdiff_t{places[i]} * Lanes;
      (Entry::load(entry) + Entry::load(from + i * width).where(mask)).store(entry);
    }
  };
  const float* matrix = reinterpret_cast<float*>(batch.work.matrix);
  const float* sums = reinterpret_cast<float*>(batch.work.sums);
  for (int j = 0; j < batch.cells; ++j, matrix += batch.stages, sums += batch.stages) {
    const int* rows = batch.test_rows(j);
    if (n == 1 && target.starts == nullptr) {
      if (batch.adds_to(rows[0])) add(1, matrix, rows, target.entries);
      continue;
    }
    const std::uint16_t* positions = trial.positions + std::ptrdiff_t{batch.indices[j]} * n * n;
    __builtin_prefetch(positions + 16 * n * n);
    for (int a = 0; a < n && target.cleared != nullptr; ++a) clear_through(rows[a], target);
    for (std::ptrdiff_t a = 0; a < n; ++a) {
      if (!batch.adds_to(rows[a])) continue;
      add(n, matrix + a * n * width, positions + a * n,
          target.entries + std::ptrdiff_t{target.starts[rows[a]]} * Lanes);
      if (with_sums) add(1, sums + a * width, rows + a, target.sums);
    }
  }
}

inline void scatter(const Batch& batch, const TrialFunction& trial,
                    const MatrixTarget<float>& target, bool with_sums) {
  with_constant<4>(__builtin_ctz(target.lanes), [&](auto power) {
    with_usual_nodes(batch.f.nodes, [&](auto n) {
      scatter_matrices<1 << power()>(batch, trial, n, target, with_sums);
    });
  });
}

inline void scatter(const Batch& batch, const TrialFunction& trial,
                    const MatrixTarget<double>& target, bool /*with_sums*/) {
  const std::ptrdiff_t n = batch.f.nodes, stages = batch.stages, width = batch.width;
  const bool is_diagonal = target.starts == nullptr;
  for (int j = 0; j < batch.cells; ++j) {
    const int* rows = batch.test_rows(j);
    const std::uint16_t* positions = trial.positions + batch.indices[j] * n * n;
    for (std::ptrdiff_t a = 0; a < n; ++a, positions += n) {
      if (!batch.adds_to(rows[a])) continue;
      const double* from = batch.work.matrix + j * stages + a * n * width;
      double* row = target.entries + (is_diagonal ? rows[a] : target.starts[rows[a]]) * stages;
      for (std::ptrdiff_t b = 0; b < n; ++b, from += width) {
        if (is_diagonal && b != a) continue;
        double* entry = is_diagonal ? row : row + positions[b] * stages;
        *entry += *from;
        for (std::ptrdiff_t i = 1; i < stages; ++i) entry[i] += from[i];
      }
    }
  }
}

template <typename T>
double add_matrix(const Integrand& f, Selection selection, const StageState& state, double* scratch,
                  const MatrixTarget<T>& target, FluxMemory memory) {
  const auto wanted = [&](const TrialFunction& trial) {
    return trial.is_rate == target.by_rates && (trial.reads_value || trial.reads_gradient);
  };
  bool any = false;
  for (int k = 0; k < f.trial_count; ++k) any = any || wanted(f.trials[k]);
  double largest = 0;
  for (Batch batch(f, any ? selection : Selection{}, state, scratch); batch.next();) {
    batch.differentiate(memory.models != nullptr, wanted);
    if (memory.models != nullptr) {
      with_constant<3>(f.dimension, [&](auto d) {
        temper<d()>(batch, memory.models, memory.filled, memory.scale);
        memory.models += batch.count * d() * (d() + 1);
      });
    }
    for (int k = 0; k < f.trial_count; ++k) {
      const TrialFunction& trial = f.trials[k];
      if (!wanted(trial)) continue;
      const double column =
          target.column_scales != nullptr ? target.column_scales[trial.unknown] : 1;
      with_shape(f, [&](auto d, auto is_vector) {
        const double size =
            column * reference_coefficients<T, d(), is_vector()>(batch, k, column * target.scale);
        largest = size > largest ? size : largest;
      });
      const bool with_sums = trial.reads_value && target.sums != nullptr;
      cell_matrices<T>(batch, trial, with_sums);
      scatter(batch, trial, target, with_sums);
    }
  }
  return largest;
}

}  // namespace paraflux::PARAFLUX_ISA
