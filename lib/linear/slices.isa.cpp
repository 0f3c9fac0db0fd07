// Gauss-Seidel and the transfers between levels, on slices of rows.
#include "lib/linear/level_rows.h"
#include "lib/linear/row_group.h"

namespace paraflux::PARAFLUX_ISA {
namespace {

constexpr int height = slice_height;
constexpr int slices_ahead = 4, places_ahead = 512;  // that are asked for in advance

/// A level in slices, with its lanes as a constant, and whether M has entries off the diagonal.
template <int L, bool HasMass>
struct Slices : SlicesView {
  using Group = RowGroup<L>;
  using Wide = typename Group::Wide;
  enum Own { row_sum, own_mass, own_stiffness };
  enum Factor { capacity, reaction };
  static constexpr int rows_ahead = 96 * 4 / L;  // that are asked for in advance

  explicit Slices(const SlicesView& view) : SlicesView(view) {
    for (int j = 0; j < L; ++j) w[j] = Group::tile(coupling + j * L);
  }

  /// The rows of a slice that share a register.
  struct Part {
    std::ptrdiff_t slot, base;  // the second in floats
    int lower, entries;
    const int* rows;
    const float* own;

    [[gnu::always_inline]] Wide get(const float* vector) const {
      return Group::gather(vector + base, rows);
    }
    [[gnu::always_inline]] void put(float* vector, const Wide& value) const {
      Group::scatter(vector + base, rows, value);
    }
    [[gnu::always_inline]] Wide own_value(Own which) const {
      return Group::spread(own + which * height);
    }
  };
  struct Sum {
    Wide k = Wide::all(0), m = Wide::all(0);
  };

  template <int Sign, typename Function>
  [[gnu::always_inline]] void for_each(RowRange range, const Function& function) const {
    for (std::ptrdiff_t index = Sign > 0 ? range.begin : range.end - 1;
         index >= range.begin && index < range.end; index += Sign) {
      const Slice slice = slices[index];
      const std::ptrdiff_t later = index + Sign * slices_ahead;
      if (later >= 0 && later < count) prefetch(slices[later]);
      for (int offset = 0; offset < height; offset += Group::rows) {
        const int* const rows = indices + slice.indices + offset;
        if (offset > 0 && rows[0] == rows[-1]) break;  // only repeats are left
        function(Part{index * height + offset, std::ptrdiff_t{slice.base} * L, slice.lower,
                      slice.entries, rows, values + slice.values + offset});
      }
    }
  }

  [[gnu::always_inline]] void prefetch(const Slice& slice) const {
    for (int place = 0; place <= (slice.entries + 1) * height; place += 16) {
      __builtin_prefetch(indices + slice.indices + place);
      __builtin_prefetch(values + slice.values + (HasMass ? 2 : 1) * place);
      if constexpr (HasMass) __builtin_prefetch(values + slice.values + 2 * place + 16);
    }
  }

  /// Asks for a vector's rows some way ahead in the sweep.
  template <int Sign>
  [[gnu::always_inline]] static void prefetch_rows(const float* vector, const Part& part) {
    for (int i = 0; i < Group::rows; i += 2) {
      __builtin_prefetch(vector + part.base + (part.rows[i] + Sign * 256) * std::ptrdiff_t{L});
    }
  }

  /// Asks for an array with Width floats a slot, some way ahead in the sweep.
  template <int Sign, int Width>
  [[gnu::always_inline]] static void prefetch(const float* array, const Part& part) {
    for (int i = 0; i < Group::rows * Width; i += 16) {
      __builtin_prefetch(array + (part.slot + Sign * rows_ahead) * Width + i);
    }
  }

  /// Adds the entries from `first` up to `last` of each row.
  template <typename Centre>
  [[gnu::always_inline]] void add(Sum& sum, const Part& part, int first, int last, const float* x,
                                  const Centre& less_centre) const {
    const float *const stiffness = part.own + 3 * height, *mass = stiffness + part.entries * height;
    for (std::ptrdiff_t place = first * height; place < last * height; place += height) {
      const Wide value = Group::gather(x + part.base, part.rows + height + place);
      sum.k += Group::spread(stiffness + place) * less_centre(value);
      if constexpr (HasMass) sum.m += Group::spread(mass + place) * value;
    }
  }

  float* factor(const Part& part, Factor which) const {
    return factors + part.slot * 2 * L + which * Group::width;
  }
  float* inverse(const Part& part, int column) const {
    return inverses + part.slot * L * L + column * Group::width;
  }

  template <int Sign>
  [[gnu::always_inline]] Wide total(const Part& part, const Sum& sum) const {
    prefetch<Sign, 2 * L>(factors, part);
    return sum.k + Wide::load(factor(part, reaction)) * sum.m +
           Group::multiply([&](int j) { return w[j]; }, Wide::load(factor(part, capacity)) * sum.m);
  }

  /// For entries off the diagonal.
  template <int Sign>
  [[gnu::always_inline]] Wide product(const Part& part, int first, int last, const float* x) const {
    Sum sum;
    add(sum, part, first, last, x, [](const Wide& value) { return value; });
    return HasMass ? total<Sign>(part, sum) : sum.k;
  }

  template <int Sign>
  [[gnu::always_inline]] Wide divide(const Part& part, const Wide& value) const {
    prefetch<Sign, L * L>(inverses, part);
    return Group::multiply([&](int j) { return Wide::load(inverse(part, j)); }, value);
  }

  /// The rows of A x - b, where `centre` holds their own x.
  template <int Sign>
  [[gnu::always_inline]] Wide excess(const Part& part, const float* b, const float* x,
                                     const Wide& centre) const {
    Sum sum{part.own_value(row_sum) * centre, part.own_value(own_mass) * centre};
    if (b != nullptr) prefetch_rows<Sign>(b, part), sum.k -= part.get(b);
    add(sum, part, 0, part.entries, x, [&](const Wide& value) { return value - centre; });
    return total<Sign>(part, sum);
  }

  /// Updates the rows and returns the change.
  template <int Sign>
  [[gnu::always_inline]] Wide relax(const Part& part, const float* b, float* x) const {
    const Wide centre = part.get(x), change = -divide<Sign>(part, excess<Sign>(part, b, x, centre));
    part.put(x, centre + change);
    return change;
  }

  /// Fills the blocks, by the elimination of Block::invert().
  [[gnu::always_inline]] void invert(const Part& part, const LevelView& level) const {
    const Wide g = part.get(level.capacities);
    const Wide h = part.get(level.reactions);
    const Wide m = g * part.own_value(own_mass);
    const Wide k = part.own_value(own_stiffness) + h * part.own_value(own_mass);
    const auto unit = [](int j) { return Group::tile(unit_lanes(j)); };
    Wide column[L];
    Group::for_each_lane(
        [&](auto j) { column[j] = w[j] * Group::template lane<j()>(m) + k * unit(j); });
    Group::for_each_lane([&](auto p) {
      const Wide others = Wide::all(1) - unit(p);
      const Wide pivot = Group::template lane<p()>(column[p]) + Wide::all(tiny_pivot);
      const Wide multiples = (unit(p) - column[p] * others) / pivot;
      for (Wide& other : column)
        other = other * others + multiples * Group::template lane<p()>(other);
      column[p] = multiples;
    });
    g.store(factor(part, capacity));
    h.store(factor(part, reaction));
    const Wide damping = dampings != nullptr ? Group::spread(dampings + part.slot) : Wide::all(1);
    for (int j = 0; j < L; ++j) (column[j] * damping).store(inverse(part, j));
    float stiffnesses[Group::width], masses[Group::width];
    k.store(stiffnesses), m.store(masses);
    for (int i = 0, last = level.stages - 1; i < Group::rows; ++i, last += L) {
      level.last_diagonals[part.base / L + part.rows[i]] = {stiffnesses[last], masses[last]};
    }
  }

  static const float* unit_lanes(int j) {
    static constexpr float window[2 * 16] = {0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1};
    return window + 16 - j;
  }
  static constexpr float tiny_pivot = 1e-30F;

  Wide w[L];
};

/// Calls function(level, part) for the slices of a range, forwards or backwards.
template <int Sign, typename Function>
void for_each_part(const SlicesView& view, RowRange range, const Function& function) {
  const auto run = [&](const auto a) {
    a.template for_each<Sign>(range, [&](const auto& part) { function(a, part); });
  };
  with_lanes<2, most_shared_lanes>(view.lanes, [&](auto lanes) {
    view.diagonal_mass ? run(Slices<lanes(), false>(view)) : run(Slices<lanes(), true>(view));
  });
}

[[gnu::flatten]] void invert_diagonal(const SlicesView& view, RowRange range,
                                      const LevelView& level) {
  for_each_part<1>(view, range, [&](const auto& a, const auto& part) { a.invert(part, level); });
}

[[gnu::flatten]] void from_zero(const SlicesView& view, RowRange range, const float* b, float* x) {
  for_each_part<1>(view, range, [=](const auto& a, const auto& part) {
    const auto given = part.get(b);
    part.put(x, given);  // the padding reads it, and it must be finite
    part.put(x, a.template divide<1>(part, given - a.template product<1>(part, 0, part.lower, x)));
  });
}

[[gnu::flatten]] void forward(const SlicesView& view, RowRange range, const float* b, float* x,
                              float* change) {
  for_each_part<1>(view, range, [=](const auto& a, const auto& part) {
    part.put(change, a.template relax<1>(part, b, x));
  });
}

[[gnu::flatten]] void backward(const SlicesView& view, RowRange range, const float* b, float* x) {
  for_each_part<-1>(view, range,
                    [=](const auto& a, const auto& part) { a.template relax<-1>(part, b, x); });
}

[[gnu::flatten]] void upper_residual(const SlicesView& view, RowRange range, const float* change,
                                     float* residual) {
  for_each_part<1>(view, range, [=](const auto& a, const auto& part) {
    part.put(residual, -a.template product<1>(part, part.lower, part.entries, change));
  });
}

[[gnu::flatten]] void residual(const SlicesView& view, RowRange range, const float* b,
                               const float* x, float* result) {
  for_each_part<1>(view, range, [=](const auto& a, const auto& part) {
    part.put(result, -a.template excess<1>(part, b, x, part.get(x)));
  });
}

[[gnu::flatten]] void back_again(const SlicesView& view, RowRange range, float* change, float* x) {
  for_each_part<-1>(view, range, [=](const auto& a, const auto& part) {
    const auto upper = a.template product<-1>(part, part.lower, part.entries, change);
    const auto excess = a.template divide<-1>(part, upper), before = part.get(x);
    part.put(change, part.get(change) - excess);
    part.put(x, before - excess);
  });
}

[[gnu::flatten]] void transfer(const TransferView& view, RowRange range, const float* x, float* y) {
  with_lanes<1>(view.lanes, [=, a = view](auto lanes) {
    using Group = RowGroup<lanes()>;
    using Wide = typename Group::Wide;
    for (std::ptrdiff_t index = range.begin; index < range.end; ++index) {
      const Slice slice = a.slices[index];
      const int* const columns = a.columns + slice.indices;
      const float *const weights = a.weights + slice.values,
                         *base = x + std::ptrdiff_t{slice.base} * lanes();
      const std::ptrdiff_t left = a.rows - index * height;
      for (int offset = 0; offset < height && offset < left; offset += Group::rows) {
        float* const target = y + (index * height + offset) * lanes();
        Wide sum = a.store == Store::add ? Wide::load(target) : Wide::all(0);
        for (int place = offset; place < slice.entries * height; place += height) {
          __builtin_prefetch(columns + place + places_ahead);
          __builtin_prefetch(weights + place + places_ahead);
          sum += Group::gather(base, columns + place) * Group::spread(weights + place);
        }
        Group::store_some(sum, left - offset, target);
      }
    }
  });
}

}  // namespace

const SliceKernels slice_table = {invert_diagonal, from_zero,  forward,  backward,
                                  upper_residual,  back_again, residual, transfer};

}  // namespace paraflux::PARAFLUX_ISA
