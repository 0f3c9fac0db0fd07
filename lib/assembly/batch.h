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

/// Calls function(count), with a constant for nodes and for simplices of degree 1 and 2.
template <typename Function>
[[gnu::always_inline]] inline void with_usual_nodes(int count, const Function& function) {
  count == 1    ? function(std::integral_constant<int, 1>())
  : count == 3  ? function(std::integral_constant<int, 3>())
  : count == 4  ? function(std::integral_constant<int, 4>())
  : count == 6  ? function(std::integral_constant<int, 6>())
  : count == 10 ? function(std::integral_constant<int, 10>())
                : function(count);
}

/// The arrays of a batch, laid out in the caller's scratch. Each row holds `width` lanes, and
/// those of `nodal` and `geometry` are padded.
struct Workspace {
  double *nodal, *geometry, *u, *p, *t, *data, *values, *derivatives, *bounds;
  double *coefficients, *trial, *matrix, *sums;  // these may hold floats
  const double **slot_values, **slot_gradients, **field_values;
  double** derivative_rows;
  std::size_t size = 0;

  Workspace(const Integrand& f, int width, double* scratch) {
    const auto take_doubles = [&](std::size_t count) {
      double* start = scratch != nullptr ? scratch + size : nullptr;
      size += (count + row_padding + 7) / 8 * 8;
      return start;
    };
    const auto take = [&](std::size_t rows, int padding = 0) {
      return take_doubles(rows * (width + padding));
    };
    const std::size_t d = f.dimension, n = f.nodes, q = f.points, outputs = f.outputs();
    const std::size_t trials = f.trial_count, slots = f.slots;
    slot_values = reinterpret_cast<const double**>(take_doubles(slots));
    slot_gradients = reinterpret_cast<const double**>(take_doubles(slots * max_dimension));
    field_values = reinterpret_cast<const double**>(take_doubles(f.field_slots));
    derivative_rows = reinterpret_cast<double**>(take_doubles(trials * outputs * (d + 1)));
    nodal = take(n, row_padding);
    geometry = take(f.sides * f.geometry_of_side(), row_padding);
    u = take(trials * q);
    p = take(trials * d * q);
    values = take(outputs * q);
    t = take(q);
    data = take(f.channels() * q);
    derivatives = take(trials * outputs * (d + 1) * q);
    bounds = take(2 * q);
    coefficients = take(outputs * (d + 1) * q);
    trial = take(outputs * q * n);
    matrix = take(n * n);
    sums = take(n);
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
    for (int lane = 0; lane < width; ++lane) {
      work.t[lane] = lane < stages ? state.times[lane] : work.t[lane - stages];
    }
    for (int i = width; i < count; ++i) work.t[i] = work.t[i - width];
  }

  /// Moves to the next cells and interpolates there. Returns false after the last.
  bool next(bool everything = false) {
    first += cells;
    cells = selection_.size - first < capacity_ ? selection_.size - first : capacity_;
    if (cells <= 0) return false;
    const int count = cells, filled = filled_, start = selection_.first + first;
    if (selection_.members != nullptr) {
      __builtin_memcpy(members_, selection_.members + first, count * sizeof(int));
      for (int j = 0; j < count; ++j)
        indices[j] = f.indices != nullptr ? f.indices[members_[j]] : members_[j];
    } else {
      for (int j = 0; j < count; ++j) members_[j] = start + j;
      __builtin_memcpy(indices, f.indices != nullptr ? f.indices + start : members_,
                       count * sizeof(int));
    }
    for (int j = count; j < filled; ++j) {  // spare lanes repeat the last cell, so stay meaningful
      members_[j] = members_[count - 1], indices[j] = indices[count - 1];
    }
    with_constant<4>(__builtin_ctz(lanes_for(stages)),
                     [&](auto power) { load<1 << power()>(everything); });
    return true;
  }

  const int* test_rows(int j) const { return f.test_rows + std::ptrdiff_t{indices[j]} * f.nodes; }
  bool adds_to(int row) const {
    return selection_.owners == nullptr || selection_.owners[row] == selection_.worker;
  }
  /// [output][directions, then the value][index]
  double* derivatives_by(int trial) const {
    return work.derivatives + std::ptrdiff_t{trial} * f.outputs() * (f.dimension + 1) * count;
  }

  void evaluate() { f.tape->evaluate(count, inputs_, value_rows_); }

  /// By what is read of the trials for which `wanted` holds. The other derivatives stay untouched.
  template <typename Wanted>
  void differentiate(bool with_values, const Wanted& wanted) {
    double* const none[max_dimension] = {};
    const int d = f.dimension;
    double** row = work.derivative_rows;
    for (int output = 0; output < f.outputs(); ++output) {
      for (int k = 0; k < f.trial_count; ++k) {
        const TrialFunction& trial = f.trials[k];
        double* const start = derivatives_by(k) + std::ptrdiff_t{output} * (d + 1) * count;
        for (int j = trial.reads_gradient ? 0 : d; j < d + int{trial.reads_value}; ++j) {
          *row++ = wanted(trial) ? start + std::ptrdiff_t{j} * count : nullptr;
        }
      }
    }
    f.tape->differentiate(count, inputs_, with_values ? value_rows_ : none, work.derivative_rows);
  }

  /// Calls function(index, lane, inverse, measure) for each register of points, where inverse[i][j]
  /// is d(reference i) / d(x j).
  template <int D, typename Function>
  [[gnu::always_inline]] void for_each_point(int side, const Function& function) const {
    const int lanes = width, rows = pitch, total = count;
    const bool curved = f.curved;
    for (int lane = 0; lane < lanes; lane += real_width) {
      const double* geometry = work.geometry + side * f.geometry_of_side() * rows + lane;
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
        function(index, lane, inverse, measure);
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
  int indices[most_cells];  // of each cell, into tables of rows

 private:
  void point_at_inputs() {
    for (int k = 0; k < f.trial_count; ++k) {
      const int slot = f.trials[k].slot;
      work.slot_values[slot] = work.u + k * count;
      for (int i = 0; i < f.dimension; ++i) {
        work.slot_gradients[slot * max_dimension + i] = work.p + (k * f.dimension + i) * count;
      }
    }
    const double* channel = work.data;
    for (int i = 0; i < f.coordinates; ++i, channel += count) inputs_.x[i] = channel;
    for (int i = 0; i < f.normals; ++i, channel += count) inputs_.normal[i] = channel;
    for (int i = 0; i < f.field_count; ++i, channel += count)
      work.field_values[f.fields[i]] = channel;
    inputs_.t = work.t;
    inputs_.values = work.slot_values;
    inputs_.gradients = work.slot_gradients;
    inputs_.fields = work.field_values;
    for (int i = 0; i < f.outputs(); ++i) value_rows_[i] = work.values + i * count;
  }

  /// Each cell's stages are moved as Chunk values; the next cell overwrites the excess.
  template <int Chunk>
  void load(bool everything) {
    if (!keeps_shapes()) spread_geometry<Chunk>();
    spread_data<Chunk>();
    for (int k = 0; k < f.trial_count; ++k) {
      const TrialFunction& trial = f.trials[k];
      const bool value = trial.reads_value || everything;
      const bool gradient = trial.reads_gradient || everything;
      if (!value && !gradient) continue;
      const double* source = trial.is_rate ? state_.rates : state_.values;
      if (trial.is_varied) source = trial.is_rate ? state_.varied_rates : state_.varied_values;
      double* const u = work.u + k * count;
      if (trial.node >= 0) {
        gather<Chunk>(source, trial.rows + trial.node, 1, u);
        for (int i = width; i < count; ++i) u[i] = u[i - width];
        continue;
      }
      gather<Chunk>(source, trial.rows, f.nodes, work.nodal);
      if (value) interpolate(trial, u);
      if (!gradient) continue;
      with_constant<max_dimension>(
          f.dimension, [&](auto d) { interpolate_gradient<d()>(trial, work.p + k * d() * count); });
    }
  }

  /// Whether each lane has the shape that it had in the last batch.
  bool keeps_shapes() {
    if (f.shapes == nullptr) return false;
    const std::uint8_t* const shapes = f.shapes;
    int changes = int{first == 0};
    for (int j = 0, filled = filled_; j < filled; ++j) {
      const int shape = shapes[members_[j]];
      changes |= first == 0 ? 0 : shape ^ shapes_[j];
      shapes_[j] = shape;
    }
    return changes == 0;
  }

  template <int Chunk>
  void spread_geometry() const {
    const std::ptrdiff_t rows = f.sides * f.geometry_of_side();
    const std::ptrdiff_t filled = filled_, step = stages, next_row = pitch;
    const double* const geometry = f.geometry;
    const std::uint8_t* const shapes = f.shapes;
    const auto spread = [&](auto count) {
      for (std::ptrdiff_t j = 0; j < filled; ++j) {
        const double* source =
            geometry + (shapes != nullptr ? shapes[members_[j]] : members_[j]) * rows;
        double* target = work.geometry + j * step;
        for (int row = 0; row < count; ++row) {
          Pack<double, Chunk>::all(source[row]).store(target + row * next_row);
        }
      }
    };
    // Nodes, and straight cells in up to three dimensions, get unrolled loops.
    rows == 2    ? spread(std::integral_constant<int, 2>())
    : rows == 5  ? spread(std::integral_constant<int, 5>())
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

  /// Fills padded rows with the value at node 0 and the differences from it, which keeps the
  /// gradient of a constant exactly zero.
  template <int Chunk>
  void gather(const double* source, const int* rows, std::ptrdiff_t taken, double* target) const {
    using Stages = Pack<double, Chunk>;
    const std::ptrdiff_t filled = filled_, step = stages, next_row = pitch, n = f.nodes;
    const auto copy = [&](auto count) {
      for (std::ptrdiff_t j = 0; j < filled; ++j, target += step) {
        const int* cell = rows + indices[j] * n;
        __builtin_prefetch(cell + 256);
        __builtin_prefetch(source + (cell[count - 1] + 64) * step);
        const Stages origin = Stages::load(source + cell[0] * step);
        origin.store(target);
        for (std::ptrdiff_t a = 1; a < count; ++a) {
          (Stages::load(source + cell[a] * step) - origin).store(target + a * next_row);
        }
      }
    };
    with_usual_nodes(int(taken), copy);
  }

  void interpolate(const TrialFunction& trial, double* target) const {
    multiply<double>(f.points, f.nodes, width, {trial.values, f.nodes}, {work.nodal, pitch},
                     {target, width});
  }

  template <int D>
  void interpolate_gradient(const TrialFunction& trial, double* p) const {
    const int stride = count;
    // On a linear element the differences from node 0 are the reference gradient.
    const bool is_linear = f.nodes == D + 1;
    if (!is_linear) {
      multiply<double>(D * f.points, f.nodes - 1, width, {trial.gradients + 1, f.nodes},
                       {work.nodal + pitch, pitch}, {p, width});
    }
    const double* const from = is_linear ? work.nodal + pitch : p;
    const int from_stride = is_linear ? pitch : stride;
    for_each_point<D>(
        trial.side, [&](int index, int lane, const Real(&inverse)[D][D], const Real&) {
          Real reference[D];
          for (int i = 0; i < D; ++i)
            reference[i] = Real::load(from + i * from_stride + (is_linear ? lane : index));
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
  int members_[most_cells], shapes_[most_cells];
  dsl::Points inputs_;
  double* value_rows_[max_dimension];
};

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

}  // namespace paraflux::PARAFLUX_ISA
