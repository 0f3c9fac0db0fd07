// Brings a batch of cells to its quadrature points and runs the tape there. For *.isa.cpp only.
#pragma once

#include "lib/assembly/kernels.h"
#include "lib/linear/stage_matrix.h"
#include "lib/support/dispatch.h"
#include "lib/support/limits.h"
#include "lib/support/simd.h"

namespace paraflux::PARAFLUX_ISA {

using Real = Pack<double>;
constexpr int real_width = register_width<double>;

/// A cell's stages are moved in whole registers, which may overrun a row by this much.
constexpr int row_padding = 16;

/// The arrays of a batch, laid out in the caller's scratch. Each row holds `width` lanes, and
/// those of `nodal` and `geometry` are padded.
struct Workspace {
  double *nodal, *geometry, *u, *p, *rate, *t, *data, *values, *derivatives, *bounds;
  float *coefficients, *trial, *matrix, *sums;
  std::size_t size = 0;

  Workspace(const Integrand& f, int width, double* scratch) {
    const auto take = [&](std::size_t rows, int padding = 0) {
      double* start = scratch != nullptr ? scratch + size : nullptr;
      size += rows * (width + padding) + row_padding;
      return start;
    };
    const auto take_floats = [&](std::size_t rows) {
      return reinterpret_cast<float*>(take((rows + 1) / 2));
    };
    const std::size_t d = f.dimension, n = f.nodes, q = f.points, outputs = f.outputs();
    nodal = take(n, row_padding);
    geometry = take((d * d + 1) * (f.curved ? q : 1), row_padding);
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
        pitch(width + row_padding),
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
    with_constant<4>(__builtin_ctz(lanes_for(stages)),
                     [&](auto power) { load<1 << power()>(everything); });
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
    const int lanes = width, rows = pitch, total = count;
    const bool curved = f.curved;
    for (int lane = 0; lane < lanes; lane += real_width) {
      const double* geometry = work.geometry + lane;
      Real inverse[D][D], measure;
      const auto load_geometry = [&] {
#pragma GCC unroll 9
        for (int i = 0; i < D * D; ++i) inverse[i / D][i % D] = Real::load(geometry + i * rows);
        measure = Real::load(geometry + D * D * rows);
        geometry += (D * D + 1) * rows;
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
  const int pitch;  // between padded rows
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
    spread_geometry<Chunk>();
    spread_data<Chunk>();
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

  template <int Chunk>
  void spread_geometry() const {
    const std::ptrdiff_t rows = (f.dimension * f.dimension + 1) * (f.curved ? f.points : 1);
    const std::ptrdiff_t filled = filled_, step = stages, next_row = pitch;
    const double* const geometry = f.geometry;
    const auto spread = [&](auto count) {
      for (std::ptrdiff_t j = 0; j < filled; ++j) {
        const double* source = geometry + members_[j] * rows;
        double* target = work.geometry + j * step;
        for (int row = 0; row < count; ++row) {
          Pack<double, Chunk>::all(source[row]).store(target + row * next_row);
        }
      }
    };
    // Straight cells in two and three dimensions get unrolled loops.
    rows == 5    ? spread(std::integral_constant<int, 5>())
    : rows == 10 ? spread(std::integral_constant<int, 10>())
                 : spread(rows);
  }

  /// These rows are not padded, so each is finished before the next.
  template <int Chunk>
  void spread_data() const {
    const std::ptrdiff_t rows = f.channels() * f.points, filled = filled_, step = stages;
    for (std::ptrdiff_t row = 0; row < rows; ++row) {
      const double* source = f.data + row;
      double* target = work.data + row * width;
      for (std::ptrdiff_t j = 0; j < filled; ++j) {
        Pack<double, Chunk>::all(source[members_[j] * rows]).store(target + j * step);
      }
    }
  }

  /// Fills `nodal` with the value at node 0 and the differences from it, which keeps the gradient
  /// of a constant exactly zero.
  template <int Chunk>
  void gather(const double* source) const {
    using Stages = Pack<double, Chunk>;
    const std::ptrdiff_t filled = filled_, step = stages, next_row = pitch, n = f.nodes;
    double* target = work.nodal;
    for (std::ptrdiff_t j = 0; j < filled; ++j, target += step) {
      const int* cell = nodes[j];
      const Stages origin = Stages::load(source + cell[0] * step);
      origin.store(target);
      for (std::ptrdiff_t a = 1; a < n; ++a) {
        (Stages::load(source + cell[a] * step) - origin).store(target + a * next_row);
      }
    }
  }

  void interpolate(double* target) const {
    multiply<double>(f.points, f.nodes, width, {f.values, f.nodes}, {work.nodal, pitch},
                     {target, width});
  }

  template <int D>
  void interpolate_gradient() const {
    double* const p = work.p;
    const int stride = count;
    multiply<double>(D * f.points, f.nodes - 1, width, {f.gradients + 1, f.nodes},
                     {work.nodal + pitch, pitch}, {p, width});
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
