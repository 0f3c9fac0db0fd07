#include "lib/assembly/kernels.h"

#include "lib/assembly/batch.h"
#include "lib/assembly/tempering.h"

namespace paraflux::PARAFLUX_ISA {
namespace {

/// Pulls a vector back to the reference cell, or scales a scalar, by the measure.
template <int D, int Outputs>
[[gnu::always_inline]] inline void pull_back(Real (&v)[Outputs], bool is_vector,
                                             const Real (&inverse)[D][D], const Real& measure) {
  if constexpr (Outputs == D) {
    if (is_vector) {
      Real physical[D];
      for (int j = 0; j < D; ++j) physical[j] = v[j] * measure;
      for (int i = 0; i < D; ++i) {
        v[i] = inverse[i][0] * physical[0];
        for (int j = 1; j < D; ++j) v[i] += inverse[i][j] * physical[j];
      }
      return;
    }
  }
  v[0] = v[0] * measure;
}

/// Calls function(dimension, is_vector) with both as constants.
template <typename Function>
void with_shape(const Integrand& f, const Function& function) {
  with_constant<max_dimension>(f.dimension, [&](auto d) {
    f.is_vector ? function(d, std::true_type()) : function(d, std::false_type());
  });
}

/// Leaves the cells' vectors in `nodal`.
void integrate(Batch& batch) {
  const Integrand& f = batch.f;
  batch.evaluate();
  with_shape(f, [&](auto d, auto is_vector) {
    constexpr int D = d(), outputs = is_vector() ? D : 1;
    double* const values = batch.work.values;
    const int stride = batch.count;
    batch.for_each_point<D>([&](int index, const Real(&inverse)[D][D], const Real& measure) {
      Real v[outputs];
      for (int i = 0; i < outputs; ++i) v[i] = Real::load(values + i * stride + index);
      pull_back(v, is_vector(), inverse, measure);
      for (int i = 0; i < outputs; ++i) v[i].store(values + i * stride + index);
    });
  });
  const int depth = f.outputs() * f.points;
  multiply<double>(f.nodes, depth, batch.width, {f.test, depth}, {batch.work.values, batch.width},
                   {batch.work.nodal, batch.pitch});
}

template <int Count>
[[gnu::always_inline]] inline void add_exactly(const double* from, double* to) {
  if constexpr (Count == 1) {
    *to += *from;
  } else if constexpr (Count > 1) {
    using Part = Pack<double, Count >= 4 ? 4 : 2>;
    constexpr int done = sizeof(Part) / sizeof(double);
    (Part::load(to) + Part::load(from)).store(to);
    add_exactly<Count - done>(from + done, to + done);
  }
}

void add_vector(const Integrand& f, Selection selection, const StageState& state, double* scratch,
                double* sum) {
  for (Batch batch(f, selection, state, scratch); batch.next();) {
    integrate(batch);
    with_constant<max_stages>(state.stages, [&](auto stages) {
      const std::ptrdiff_t n = f.nodes, pitch = batch.pitch, cells = batch.cells;
      const double* cell = batch.work.nodal;
      for (int j = 0; j < cells; ++j, cell += stages()) {
        const int* nodes = batch.nodes[j];
        for (int a = 0; a < n; ++a) {
          add_exactly<stages()>(cell + a * pitch, sum + std::ptrdiff_t{nodes[a]} * stages());
        }
      }
    });
  }
}

void add_integral(const Integrand& f, Selection selection, const StageState& state, double* scratch,
                  double* totals) {
  for (Batch batch(f, selection, state, scratch); batch.next();) {
    integrate(batch);
    double* const nodal = batch.work.nodal;
    for (int a = 1; a < f.nodes; ++a) {
      for (int lane = 0; lane < batch.width; ++lane) nodal[lane] += nodal[a * batch.pitch + lane];
    }
    for (int j = 0; j < batch.cells; ++j) {
      for (int i = 0; i < state.stages; ++i) totals[i] += nodal[j * state.stages + i];
    }
  }
}

/// Fills coefficients[trial direction, then value][output][index] on the reference cell, and
/// returns the largest of them.
template <int D, bool IsVector>
double reference_coefficients(const Batch& batch, bool by_p, bool by_u, double scale) {
  constexpr int outputs = IsVector ? D : 1;  // NOLINT(bugprone-branch-clone): alike in 1D
  const std::ptrdiff_t stride = batch.count;
  const double* const derivatives = batch.work.derivatives;
  const double* const by_value =
      batch.f.is_coefficient ? batch.work.values : derivatives + D * stride;
  float* const coefficients = batch.work.coefficients;
  Real largest = Real::all(0);
  batch.for_each_point<D>([&](int index, const Real(&inverse)[D][D], const Real& measure) {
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
    for (int i = 0; i < outputs; ++i) v[i] = Real::load(by_value + i * (D + 1) * stride + index);
    finish(D, v);
  });
  return largest.largest();
}

/// Contracts the coefficients with the trial functions, then with the test functions.
void cell_matrices(const Batch& batch, bool by_p, bool by_u) {
  const Integrand& f = batch.f;
  const Workspace& work = batch.work;
  const int d = f.dimension, n = f.nodes, width = batch.width, depth = f.outputs() * f.points;
  const int first = by_p ? 0 : d, columns = (by_u ? d + 1 : d) - first;
  const std::ptrdiff_t stride = std::ptrdiff_t{depth} * width, row = std::ptrdiff_t{n} * width;
  for (int k = 0; k < depth; ++k) {
    multiply<float>(n, columns, width, {f.trial + k % f.points * n * (d + 1) + first, d + 1},
                    {work.coefficients + first * stride + k * width, stride},
                    {work.trial + k * row, width});
  }
  multiply<float>(n, depth, n * width, {f.test_float, depth}, {work.trial, row},
                  {work.matrix, row});
  if (!by_u) return;
  multiply<float>(n, depth, width, {f.test_float, depth}, {work.coefficients + d * stride, width},
                  {work.sums, width});
}

/// Zeroes the rows up to a little past `row`, unless that is done.
[[gnu::always_inline]] inline void clear_through(int row, const MatrixTarget& target) {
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
void scatter_matrices(const Batch& batch, Count n, const MatrixTarget& target, bool with_sums) {
  using Entry = Pack<float, Lanes>;
  const Entry mask = Entry::ones(0, batch.stages);
  const std::ptrdiff_t width = batch.width;
  const auto add = [&](const float* from, const auto* places, float* to) {
    for (int i = 0; i < n; ++i) {
      float* entry = to + std::ptrdiff_t{places[i]} * Lanes;
      (Entry::load(entry) + Entry::load(from + i * width).where(mask)).store(entry);
    }
  };
  for (int j = 0; j < batch.cells; ++j) {
    const int* nodes = batch.nodes[j];
    const std::uint16_t* positions = target.positions + std::ptrdiff_t{batch.mesh_cell(j)} * n * n;
    const float* matrix = batch.work.matrix + j * batch.stages;
    __builtin_prefetch(positions + 16 * n * n);
    for (int a = 0; a < n && target.cleared != nullptr; ++a) clear_through(nodes[a], target);
    for (std::ptrdiff_t a = 0; a < n; ++a) {
      add(matrix + a * n * width, positions + a * n,
          target.entries + std::ptrdiff_t{target.starts[nodes[a]]} * Lanes);
    }
    if (with_sums) add(batch.work.sums + j * batch.stages, nodes, target.sums);
  }
}

double add_matrix(const Integrand& f, const StageState& state, double* scratch,
                  const MatrixTarget& target, FluxMemory memory) {
  const bool by_p = f.reads_p && !f.is_coefficient, by_u = f.reads_u || f.is_coefficient;
  double largest = 0;
  if (!by_p && !by_u) return largest;
  for (Batch batch(f, {f.size}, state, scratch); batch.next();) {
    f.is_coefficient ? batch.evaluate() : batch.differentiate(memory.models != nullptr, by_p, by_u);
    if (memory.models != nullptr) {
      with_constant<3>(f.dimension, [&](auto d) {
        temper<d()>(batch, memory.models, memory.filled, memory.scale);
        memory.models += batch.count * d() * (d() + 1);
      });
    }
    with_shape(f, [&](auto d, auto is_vector) {
      const double size = reference_coefficients<d(), is_vector()>(batch, by_p, by_u, target.scale);
      largest = size > largest ? size : largest;
    });
    cell_matrices(batch, by_p, by_u);
    with_constant<4>(__builtin_ctz(target.lanes), [&](auto power) {
      constexpr int lanes = 1 << power();
      const auto scatter = [&](auto n) {
        scatter_matrices<lanes>(batch, n, target, by_u && target.sums != nullptr);
      };
      // Simplices of degree 1 and 2 get unrolled loops.
      f.nodes == 3    ? scatter(std::integral_constant<int, 3>())
      : f.nodes == 4  ? scatter(std::integral_constant<int, 4>())
      : f.nodes == 6  ? scatter(std::integral_constant<int, 6>())
      : f.nodes == 10 ? scatter(std::integral_constant<int, 10>())
                      : scatter(f.nodes);
    });
  }
  return largest;
}

/// The bounds of Wolkowicz and Styan, from the trace and the Frobenius norm.
template <int D>
void bound_eigenvalues(const Batch& batch, BatchView& view) {
  const std::ptrdiff_t stride = batch.count;
  const double *const derivatives = view.derivatives, *const p = view.p;
  double* const bounds = batch.work.bounds;
  double lowest = __builtin_inf(), highest = -__builtin_inf(), steepest = 0;
#pragma omp simd reduction(min : lowest) reduction(max : highest, steepest)
  for (std::ptrdiff_t index = 0; index < stride; ++index) {
    const auto entry = [&](int i, int j) {
      return derivatives[(i * (D + 1) + j) * stride + index];
    };
    double mean = 0, spread = 0, slope = 0;
#pragma GCC unroll 6
    for (int i = 0; i < D; ++i) mean += entry(i, i) * (1.0 / D);
#pragma GCC unroll 36
    for (int k = 0; k < D * D; ++k) {
      const int i = k / D, j = k % D;
      const double part = i == j ? entry(i, i) - mean : 0.5 * (entry(i, j) + entry(j, i));
      spread += part * part;
      if (i == j) slope += p[i * stride + index] * p[i * stride + index];
    }
    const double radius = __builtin_sqrt(spread * ((D - 1.0) / D));
    bounds[index] = mean - radius;
    bounds[stride + index] = mean + radius;
    lowest = mean - radius < lowest ? mean - radius : lowest;
    highest = mean + radius > highest ? mean + radius : highest;
    steepest = slope > steepest ? slope : steepest;
  }
  view.lower = bounds;
  view.upper = bounds + stride;
  view.lowest = lowest;
  view.highest = highest;
  view.steepest = steepest;
}

void inspect(const Integrand& f, const StageState& state, double* scratch, BatchVisitor& visitor) {
  for (Batch batch(f, {f.size}, state, scratch); batch.next(true);) {
    batch.differentiate(true, true, true);
    BatchView view{};
    view.first_cell = batch.first;
    view.lanes = batch.cells * batch.stages;
    view.width = batch.width;
    view.count = batch.count;
    view.outputs = f.outputs();
    view.u = batch.work.u;
    view.p = batch.work.p;
    view.values = batch.work.values;
    view.derivatives = batch.work.derivatives;
    Real poison = Real::all(0);
    for (int i = 0; i < f.outputs() * batch.count; i += real_width) {
      poison += Real::load(view.values + i) * 0.0;
    }
    view.finite = poison.sum() == 0;
    if (f.is_vector) {
      with_constant<max_dimension>(f.dimension,
                                   [&](auto d) { bound_eigenvalues<d()>(batch, view); });
    }
    visitor.visit(view);
  }
}

void multiply_stages(int rows, const int* starts, const int* columns, const double* entries,
                     int stages, const double* x, double* y) {
  with_constant<3>((stages + 3) / 4, [=](auto chunks) {
    using Stages = Pack<double, 2 << chunks()>;  // the next row overwrites the excess
    const std::ptrdiff_t step = stages;
    for (int row = 0; row < rows; ++row) {
      Stages sum = Stages::all(0);
      for (int k = starts[row]; k < starts[row + 1]; k += 8) __builtin_prefetch(entries + k + 512);
      for (int k = starts[row]; k < starts[row + 1]; ++k) {
        sum += Stages::load(x + columns[k] * step) * entries[k];
      }
      sum.store(y + row * step);
    }
  });
}

std::size_t scratch_size(const Integrand& f) { return Workspace(f, f.width, nullptr).size; }

}  // namespace

const AssemblyKernels& assembly_kernels() {
  static constexpr AssemblyKernels kernels = {scratch_size, add_vector, add_integral,
                                              add_matrix,   inspect,    multiply_stages};
  return kernels;
}

}  // namespace paraflux::PARAFLUX_ISA
