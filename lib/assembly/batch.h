// Brings a batch of cells to its quadrature points and runs the tape there. For *.isa.cpp only.
#pragma once

#include "lib/assembly/kernels.h"
#include "lib/assembly/simd.h"
#include "lib/support/dispatch.h"
#include "lib/support/limits.h"

namespace paraflux::PARAFLUX_ISA {

using Real = Pack<double>;
constexpr int real_width = register_width<double>;

/// The arrays of a batch, laid out in the caller's scratch. Each row holds `width` lanes.
struct Workspace {
  double *nodal, *geometry, *u, *p, *rate, *t, *data, *values, *derivatives, *bounds;
  float *coefficients, *trial, *matrix, *sums;
  std::size_t size = 0;

  Workspace(const Integrand& f, int width, double* scratch) {
    const auto take = [&](std::size_t rows) {
      double* start = scratch != nullptr ? scratch + size : nullptr;
      size += rows * width + 24;  // the gathers overrun a row by up to a cell and a register
      return start;
    };
    const auto take_floats = [&](std::size_t rows) {
      return reinterpret_cast<float*>(take((rows + 1) / 2));
    };
    const std::size_t d = f.dimension, n = f.nodes, q = f.points, outputs = f.outputs();
    nodal = take(n);
    geometry = take((d * d + 1) * (f.curved ? q : 1));
    u = take(q);
    p = take(d * q);
    values = take(outputs * q);
    rate = take(q);
    t = take(q);
    data = take(f.channels() * q);
    derivatives = take(outputs * (d + 1) * q);
    bounds = take(2 * q);
    coefficients = take_floats(outputs * (d + 1) * q);
    trial = take_floats(outputs * q * n);
    matrix = take_floats(n * n);
    sums = take_floats(n);
  }
};

class Batch {
 public:
  Batch(const Integrand& integrand, Selection selection, const StageState& state, double* scratch)
      : f(integrand),
        stages(state.stages),
        width(selection.size < f.width / stages ? (selection.size * stages + 31) / 32 * 32
                                                : f.width),
        count(f.points * width),
        work(f, width, scratch),
        selection_(selection),
        state_(state),
        capacity_(width / stages),
        filled_((width + stages - 1) / stages) {
    point_at_inputs();
    if (!f.reads_t) return;
    for (int i = 0; i < count; ++i) work.t[i] = state.times[i % width % stages];
  }

  /// Moves to the next cells and interpolates there. Returns false after the last.
  bool next(bool everything = false) {
    first += cells;
    cells = selection_.size - first < capacity_ ? selection_.size - first : capacity_;
    if (cells <= 0) return false;
    for (int j = 0; j < filled_; ++j) {  // spare lanes repeat the last cell, so stay meaningful
      const int index = first + (j < cells ? j : cells - 1);
      members_[j] = selection_.members != nullptr ? selection_.members[index] : index;
      nodes[j] = f.cell_nodes + static_cast<std::ptrdiff_t>(mesh_cell(j)) * f.nodes;
    }
    with_constant<3>((stages + 3) / 4, [&](auto chunks) { load<4 * chunks()>(everything); });
    return true;
  }

  int mesh_cell(int j) const { return f.cells[members_[j]]; }

  void evaluate() { f.tape->evaluate(count, inputs_, value_rows_); }

  /// Leaves the derivatives by p, or by u, untouched unless asked for them.
  void differentiate(bool with_values, bool by_p, bool by_u) {
    double* const none[max_dimension] = {};
    double* rows[max_dimension * (max_dimension + 1)];
    for (int i = 0; i < f.outputs() * (f.dimension + 1); ++i) {
      const bool wanted = i % (f.dimension + 1) < f.dimension ? by_p : by_u;
      rows[i] = wanted ? work.derivatives + static_cast<std::ptrdiff_t>(i) * count : nullptr;
    }
    f.tape->differentiate(count, inputs_, with_values ? value_rows_ : none, rows);
  }

  /// Calls function(index, inverse, measure) for each register of points, where inverse[i][j] is
  /// d(reference i) / d(x j).
  template <int D, typename Function>
  [[gnu::always_inline]] void for_each_point(const Function& function) const {
    const int lanes = width, total = count;
    const bool curved = f.curved;
    for (int lane = 0; lane < lanes; lane += real_width) {
      const double* geometry = work.geometry + lane;
      Real inverse[D][D], measure;
      const auto load_geometry = [&] {
#pragma GCC unroll 9
        for (int i = 0; i < D * D; ++i) inverse[i / D][i % D] = Real::load(geometry + i * lanes);
        measure = Real::load(geometry + D * D * lanes);
        geometry += (D * D + 1) * lanes;
      };
      load_geometry();
      for (int index = lane; index < total; index += lanes) {
        if (curved && index != lane) load_geometry();
        function(index, inverse, measure);
      }
    }
  }

  static constexpr int most_cells = 256;

  const Integrand& f;
  const int stages, width;
  const int count;  // of points: the length of each input and output
  const Workspace work;
  int first = 0, cells = 0;
  const int* nodes[most_cells];  // of each cell

 private:
  void point_at_inputs() {
    const double* channel = work.data;
    inputs_.u = work.u;
    inputs_.rate = work.rate;
    inputs_.t = work.t;
    for (int i = 0; i < f.dimension; ++i) inputs_.p[i] = work.p + i * count;
    for (int i = 0; f.reads_x && i < f.dimension; ++i, channel += count) inputs_.x[i] = channel;
    for (int i = 0; f.reads_normal && i < f.dimension; ++i, channel += count) {
      inputs_.normal[i] = channel;
    }
    for (int i = 0; i < f.fields; ++i, channel += count) f.field_slots[i] = channel;
    inputs_.fields = f.field_slots;
    for (int i = 0; i < f.outputs(); ++i) value_rows_[i] = work.values + i * count;
  }

  /// Each cell's stages are moved as Chunk values; the next cell overwrites the excess.
  template <int Chunk>
  void load(bool everything) {
    spread<Chunk>(f.geometry, (f.dimension * f.dimension + 1) * (f.curved ? f.points : 1),
                  work.geometry);
    spread<Chunk>(f.data, f.channels() * f.points, work.data);
    if (f.reads_rate) {
      gather<Chunk>(state_.rates);
      interpolate(work.rate);
    }
    if (!(f.reads_u || f.reads_p || everything)) return;
    gather<Chunk>(state_.values);
    if (f.reads_u || everything) interpolate(work.u);
    if (f.reads_p || everything) {
      with_constant<max_dimension>(f.dimension, [&](auto d) { interpolate_gradient<d()>(); });
    }
  }

  /// Copies `rows` numbers of each cell to all its lanes.
  template <int Chunk>
  void spread(const double* source, std::ptrdiff_t rows, double* target) const {
    const int filled = filled_, step = stages, lanes = width;
    for (int row = 0; row < rows; ++row, target += lanes) {
#pragma GCC unroll 4
      for (int j = 0; j < filled; ++j) {
        Pack<double, Chunk == 12 ? 16 : Chunk>::all(source[members_[j] * rows + row])
            .store(target + j * step);
      }
    }
  }

  /// Fills `nodal` with the value at node 0 and the differences from it, which keeps the gradient
  /// of a constant exactly zero.
  template <int Chunk>
  void gather(const double* source) const {
    const int filled = filled_, lanes = width, n = f.nodes;
    const std::ptrdiff_t step = stages;
    double* const nodal = work.nodal;
    for (int a = 0; a < n; ++a) {
#pragma GCC unroll 4
      for (int j = 0; j < filled; ++j) {
        Pack<double, Chunk == 12 ? 16 : Chunk>::load(source + nodes[j][a] * step)
            .store(nodal + a * lanes + j * step);
      }
    }
    for (int lane = 0; lane < lanes; lane += real_width) {
      const Real origin = Real::load(nodal + lane);
      for (int i = lanes + lane; i < n * lanes; i += lanes) {
        (Real::load(nodal + i) - origin).store(nodal + i);
      }
    }
  }

  void interpolate(double* target) const {
    multiply<double>(f.points, f.nodes, width, {f.values, f.nodes}, {work.nodal, width},
                     {target, width});
  }

  template <int D>
  void interpolate_gradient() const {
    double* const p = work.p;
    const int stride = count;
    multiply<double>(D * f.points, f.nodes - 1, width, {f.gradients + 1, f.nodes},
                     {work.nodal + width, width}, {p, width});
    for_each_point<D>([&](int index, const Real(&inverse)[D][D], const Real&) {
      Real reference[D];
      for (int i = 0; i < D; ++i) reference[i] = Real::load(p + i * stride + index);
      for (int j = 0; j < D; ++j) {
        Real sum = reference[0] * inverse[0][j];
        for (int i = 1; i < D; ++i) sum += reference[i] * inverse[i][j];
        sum.store(p + j * stride + index);
      }
    });
  }

  const Selection selection_;
  const StageState& state_;
  const int capacity_, filled_;  // whole cells in a batch, and with a last partial one
  int members_[most_cells];
  dsl::Points inputs_;
  double* value_rows_[max_dimension];
};

}  // namespace paraflux::PARAFLUX_ISA
