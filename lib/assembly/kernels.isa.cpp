#include "lib/assembly/kernels.h"

#include "lib/assembly/batch.h"
#include "lib/assembly/matrix_kernels.h"
#include "lib/assembly/nodal_kernels.h"

namespace paraflux::PARAFLUX_ISA {
namespace {

/// Leaves the cells' vectors in `nodal`.
void integrate(Batch& batch) {
  const Integrand& f = batch.f;
  batch.evaluate();
  with_shape(f, [&](auto d, auto is_vector) {
    constexpr int D = d(), outputs = is_vector() ? D : 1;
    double* const values = batch.work.values;
    const int stride = batch.count;
    batch.for_each_point<D>(0,
                            [&](int index, int, const Real(&inverse)[D][D], const Real& measure) {
                              Real v[outputs];
                              for (int i = 0; i < outputs; ++i)
                                v[i] = Real::load(values + i * stride + index);
                              pull_back(v, is_vector(), inverse, measure);
                              for (int i = 0; i < outputs; ++i)
                                v[i].store(values + i * stride + index);
                            });
  });
  const int depth = f.outputs() * f.points;
  multiply<double>(f.nodes, depth, batch.width, {f.test.twice, depth},
                   {batch.work.values, batch.width}, {batch.work.nodal, batch.pitch});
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

template <int Stages, typename Count>
void scatter_vectors(const Batch& batch, Count n, const Selection selection, double* sum) {
  const std::ptrdiff_t pitch = batch.pitch, cells = batch.cells;
  const double* cell = batch.work.nodal;
  const int* const test_rows = batch.f.test_rows;
  for (int j = 0; j < cells; ++j, cell += Stages) {
    const int* rows = test_rows + std::ptrdiff_t{batch.indices[j]} * n;
    for (int a = 0; a < n; ++a) {
      if (selection.owners != nullptr && selection.owners[rows[a]] != selection.worker) continue;
      add_exactly<Stages>(cell + a * pitch, sum + std::ptrdiff_t{rows[a]} * Stages);
    }
  }
}

void add_vector(const Integrand& f, Selection selection, const StageState& state, double* scratch,
                double* sum) {
  for (Batch batch(f, selection, state, scratch); batch.next();) {
    integrate(batch);
    with_constant<max_stages>(state.stages, [&](auto stages) {
      const auto scatter = [&](auto n) { scatter_vectors<stages()>(batch, n, selection, sum); };
      if constexpr (stages() == 2 || stages() == 4) {
        with_usual_nodes(f.nodes, scatter);
      } else {
        scatter(f.nodes);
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

void inspect(const Integrand& f, Selection selection, const StageState& state, double* scratch,
             BatchVisitor& visitor) {
  Batch batch(f, selection, state, scratch);
  // What the tape does not read has no derivative.
  for (double* entry = batch.work.derivatives; entry != batch.derivatives_by(f.trial_count);
       ++entry) {
    *entry = 0;
  }
  while (batch.next(true)) {
    batch.differentiate(true, [](const TrialFunction&) { return true; });
    BatchView view{};
    view.first_cell = selection.first + batch.first;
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

void multiply_stages(int first, int end, const StencilRows& matrix, int stages, const double* x,
                     double* y) {
  with_constant<max_stages>(stages, [=, a = matrix](auto s) {
    using Stages = Pack<double, lanes_for(s())>;
    for (std::ptrdiff_t row = first; row < end; ++row) {
      const Stencil stencil = a.rows[row];
      const int* const columns = a.columns + stencil.columns;
      const double *const entries = a.values + stencil.values,
                          *base = x + std::ptrdiff_t{stencil.base} * s();
      const auto at = [=](int k) { return Stages::load(base + std::ptrdiff_t{columns[k]} * s()); };
      __builtin_prefetch(entries + 512), __builtin_prefetch(entries + 520);
      const Stages centre = Stages::load(base);
      Stages sum = stencil.count > 0 ? centre * entries[0] : Stages::all(0);
      double values[lanes_for(s())];
      if (a.has_sums) {
        for (int k = 1; k < stencil.count; ++k) sum += (at(k) - centre) * entries[k];
        sum.store(values);
        add_exactly<s()>(values, y + row * s());
      } else {
        for (int k = 1; k < stencil.count; ++k) sum += at(k) * entries[k];
        sum.store(values);
        __builtin_memcpy(y + row * s(), values, s() * sizeof(double));
      }
    }
  });
}

std::size_t scratch_size(const Integrand& f) { return Workspace(f, f.width, nullptr).size; }

}  // namespace

const AssemblyKernels& assembly_kernels() {
  static constexpr AssemblyKernels kernels = {
      scratch_size, add_vector,      add_integral,     add_matrix<float>, add_matrix<double>,
      inspect,      multiply_stages, add_nodal_vector, find_bends,        fill_factors};
  return kernels;
}

}  // namespace paraflux::PARAFLUX_ISA
