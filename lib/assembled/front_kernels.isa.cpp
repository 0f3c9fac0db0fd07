// A panel of a front [D B; C F] is eliminated as [I 0; E I] [D B; 0 F - E B], with E = C inv(D).
// The factors hold -inv(D), E and the transpose of B, each by columns. The E stand in order from
// the start of their array, and the rest in order from its end, so both passes of a solve stream.
#include "lib/assembled/front_kernels.h"

#include <utility>

#include "lib/support/simd.h"

namespace paraflux::PARAFLUX_ISA {
namespace {

using Index = std::ptrdiff_t;

/// For values of Z reals. Strides and lengths count reals.
template <typename Real, int Z>
struct Frontal {
  using Vector = Pack<Real>;
  static constexpr int width = register_width<Real>;
  /// The columns of a product that fit the registers, two vectors deep.
  static constexpr int tile_columns = (PARAFLUX_VECTOR_BYTES == 64 ? 8 : 4) / Z;
  static constexpr int panel_stride = panel_width * Z + column_padding;
  /// Static pivoting: a smaller pivot is noise in an equilibrated matrix, and is raised to this.
  static constexpr Real least_pivot = sizeof(Real) == sizeof(float) ? 1e-7 : 1e-16;

  /// A product with an inverse that has larger entries is not backward stable, as where a panel
  /// holds a whole line of thin cells. So E is then refined, this many times.
  static constexpr Real largest_safe_inverse = 1e4;
  static constexpr int refinements = 3;

  struct Matrix {
    const Real* values;
    Index down, across;
  };

  static void zero(Index count, Real* to) { __builtin_memset(to, 0, count * sizeof(Real)); }
  static void copy(Index count, const Real* from, Real* to) {
    __builtin_memcpy(to, from, count * sizeof(Real));
  }
  static void exchange(Real* a, Real* b, int count) {
    for (int i = 0; i < count; ++i) {
      const Real kept = a[i];
      a[i] = b[i];
      b[i] = kept;
    }
  }

  /// Multiplies complex numbers by i.
  template <int... Lane>
  [[gnu::always_inline]] static Vector rotate(Vector a, std::integer_sequence<int, Lane...>) {
    a.part[0] = __builtin_shufflevector(a.part[0], -a.part[0],
                                        (Lane % 2 == 0 ? width + Lane + 1 : Lane - 1)...);
    return a;
  }
  /// From the products with the real parts and with the imaginary parts.
  [[gnu::always_inline]] static Vector join(const Vector* sums) {
    if constexpr (Z == 1) {
      return sums[0];
    } else {
      return sums[0] + rotate(sums[1], std::make_integer_sequence<int, width>());
    }
  }

  template <int Rows, int Columns>
  [[gnu::always_inline]] static void subtract_tile(int depth, const Real* a, Index a_stride,
                                                   Matrix b, Real* c, Index c_stride) {
    Vector sums[Rows][Columns * Z] = {};
    for (int k = 0; k < depth; ++k, a += a_stride, b.values += b.down) {
#pragma GCC unroll 8
      for (int j = 0; j < Columns * Z; ++j) {
        const Vector factor = Vector::all(b.values[j / Z * b.across + j % Z]);
#pragma GCC unroll 2
        for (int i = 0; i < Rows; ++i) {
          sums[i][j] = sums[i][j] + Vector::load(a + i * width) * factor;
        }
      }
    }
#pragma GCC unroll 8
    for (int j = 0; j < Columns; ++j) {
#pragma GCC unroll 2
      for (int i = 0; i < Rows; ++i) {
        Real* target = c + j * c_stride + i * width;
        (Vector::load(target) - join(sums[i] + j * Z)).store(target);
      }
    }
  }

  /// c -= a b for some columns. It spoils the padding of c.
  template <int Columns>
  static void subtract_columns(Index length, int depth, const Real* a, Index a_stride, Matrix b,
                               Real* c, Index c_stride) {
    Index i = 0;
    for (; i + width < length; i += 2 * width) {
      subtract_tile<2, Columns>(depth, a + i, a_stride, b, c + i, c_stride);
    }
    if (i < length) subtract_tile<1, Columns>(depth, a + i, a_stride, b, c + i, c_stride);
  }

  static void subtract_product(Index length, int columns, int depth, const Real* a, Index a_stride,
                               Matrix b, Real* c, Index c_stride) {
    while (columns > 0) {
      const int taken = columns >= tile_columns ? tile_columns : 1;
      (taken == 1 ? subtract_columns<1> : subtract_columns<tile_columns>)(length, depth, a,
                                                                          a_stride, b, c, c_stride);
      columns -= taken;
      b.values += taken * b.across;
      c += taken * c_stride;
    }
  }

  /// y -= a x, for packed columns. It spoils the padding of y.
  static void subtract_applied(Index length, int columns, const Real* a, const Real* x, Real* y) {
    constexpr int streams = 8;  // no more than the prefetcher follows
    for (int j = 0; j < columns; j += streams) {
      subtract_columns<1>(length, columns - j < streams ? columns - j : streams, a + j * length,
                          length, {x + j * Z, Z, 0}, y, 0);
    }
  }

  /// y -= transpose(a) x, for packed columns and an x that is padded with zeros.
  static void subtract_transposed(Index length, int columns, const Real* a, const Real* x,
                                  Real* y) {
    for (int j = 0; j < columns; ++j, a += length, y += Z) {
      Vector direct = {}, rotated = {};
      for (Index i = 0; i < length; i += width) {
        const Vector column = Vector::load(a + i), values = Vector::load(x + i);
        direct = direct + column * values;
        if constexpr (Z == 2) {
          rotated = rotated + column * rotate(values, std::make_integer_sequence<int, width>());
        }
      }
      // With x = p + i q and a = u + i v, the lanes hold (u p, v q) and (-u q, v p).
      if constexpr (Z == 1) {
        y[0] -= sum_of_lanes<0, 1, width>(direct);
      } else {
        y[0] -= sum_of_lanes<0, 2, width / 2>(direct) - sum_of_lanes<1, 2, width / 2>(direct);
        y[1] -= sum_of_lanes<1, 2, width / 2>(rotated) - sum_of_lanes<0, 2, width / 2>(rotated);
      }
    }
  }

  template <int First, int Stride, int Count>
  [[gnu::always_inline]] static Real sum_of_lanes(const Vector& a) {
    if constexpr (Count == 1) {
      return a[First];
    } else {
      return sum_of_lanes<First, 2 * Stride, Count / 2>(a) +
             sum_of_lanes<First + Stride, 2 * Stride, Count / 2>(a);
    }
  }

  static Real square(const Real* value) {
    return value[0] * value[0] + (Z == 2 ? value[Z - 1] * value[Z - 1] : 0);
  }

  /// Divides row k by a pivot, and copies it.
  static void divide_row(int n, int k, const Real* pivot, Real* a, Real* row) {
    const Real norm = square(pivot);
    const bool tiny = norm < least_pivot * least_pivot;
    const Real re = tiny ? 1 / least_pivot : pivot[0] / norm;
    const Real im = tiny || Z == 1 ? 0 : -pivot[Z - 1] / norm;
    for (int j = 0; j < n; ++j, row += Z) {
      Real* value = a + j * panel_stride + k * Z;
      row[Z - 1] = value[Z - 1] * re + value[0] * im;
      row[0] = value[0] * re - value[Z - 1] * im;
      copy(Z, row, value);
    }
  }

  /// Gauss-Jordan elimination with partial pivoting, in place.
  static void invert(int n, Real* a) {
    int chosen[panel_width];
    Real column[panel_stride], row[panel_stride], pivot[Z];
    for (int k = 0; k < n; ++k) {
      Real* own = a + k * panel_stride;
      int best = k;
      for (int i = k + 1; i < n; ++i)
        best = square(own + i * Z) > square(own + best * Z) ? i : best;
      chosen[k] = best;
      for (int j = 0; j < n && best != k; ++j) {
        exchange(a + j * panel_stride + k * Z, a + j * panel_stride + best * Z, Z);
      }
      copy(panel_stride, own, column);
      copy(Z, own + k * Z, pivot);
      zero(Z, column + k * Z);
      zero(n * Z, own);
      own[k * Z] = 1;
      divide_row(n, k, pivot, a, row);
      subtract_product(n * Z, n, 1, column, 0, {row, 0, Z}, a, panel_stride);
    }
    for (int k = n - 1; k >= 0; --k) {
      if (chosen[k] != k) exchange(a + k * panel_stride, a + chosen[k] * panel_stride, n * Z);
    }
  }

  /// Where the factors of the next panel will stand: from `lower`, and up to `upper`.
  template <typename T>
  struct Cursor {
    T *lower, *upper;

    void advance(Index n, Index rest) {
      lower += n * rest * Z;
      upper -= n * (n + rest) * Z;
    }
    void retreat(Index n, Index rest) {
      lower -= n * rest * Z;
      upper += n * (n + rest) * Z;
    }
  };

  /// Improves the E in `spare`, with `lower` for its sum. It leaves C - E D in place of C.
  static void refine(int n, Index length, const Real* inverse, Real* front, Index stride,
                     Real* spare, Real* lower) {
    zero(n * length, lower);
    for (int turn = 0; turn <= refinements; ++turn) {
      if (turn > 0) {
        subtract_product(length, n, n, spare, stride, {front, Z, stride}, front + n * Z, stride);
        zero(n * stride, spare);
        subtract_product(length, n, n, front + n * Z, stride, {inverse, Z, n * Z}, spare, stride);
      }
      for (int j = 0; j < n; ++j) {
        for (Index i = 0; i < length; ++i) lower[j * length + i] += spare[j * stride + i];
      }
    }
    for (int j = 0; j < n; ++j) copy(length, lower + j * length, spare + j * stride);
  }

  /// Eliminates the first n of `size` rows.
  static void eliminate_panel(int n, int size, Real* front, Index stride, Real* spare,
                              Cursor<Real>& at) {
    const int rest = size - n;
    Real* lower = at.lower;
    at.advance(n, rest);
    Real *upper = at.upper, *inverse = upper + Index{rest} * n * Z;
    Real block[panel_width * panel_stride];
    zero(n * panel_stride, block);
    for (int j = 0; j < n; ++j) copy(n * Z, front + j * stride, block + j * panel_stride);
    invert(n, block);
    for (int j = 0; j < n; ++j) {
      for (int i = 0; i < n * Z; ++i) inverse[j * n * Z + i] = -block[j * panel_stride + i];
    }
    zero(n * stride, spare);
    subtract_product(rest * Z, n, n, front + n * Z, stride, {inverse, Z, n * Z}, spare, stride);
    bool is_safe = true;
    for (int i = 0; i < n * n; ++i)
      is_safe &= square(inverse + i * Z) < largest_safe_inverse * largest_safe_inverse;
    if (!is_safe) refine(n, rest * Z, inverse, front, stride, spare, lower);
    Real* right = front + n * stride;
    for (int j = 0; j < n; ++j) {
      copy(rest * Z, spare + j * stride, lower + Index{j} * rest * Z);
      for (int i = 0; i < rest; ++i) {
        copy(Z, right + i * stride + j * Z, upper + (Index{j} * rest + i) * Z);
      }
    }
    subtract_product(rest * Z, rest, n, spare, stride, {right, Z, stride}, right + n * Z, stride);
  }

  /// Adds what a child has left on the stack, and returns the new top.
  static Real* pop_child(const FrontsView& view, const Front& child, Real* top, Real* front,
                         Index stride) {
    const Index rest = child.size - child.pivots;
    const int* places = view.places + child.first_row + child.pivots;
    top -= rest * rest * Z;
    for (Index j = 0; j < rest; ++j) {
      Real* __restrict column = front + places[j] * stride;
      const Real* __restrict update = top + j * rest * Z;
      for (Index i = 0; i < rest; ++i) {
        for (int z = 0; z < Z; ++z) column[Index{places[i]} * Z + z] += update[i * Z + z];
      }
    }
    return top;
  }

  static int panel_at(int first, const Front& front) {
    return front.pivots - first < panel_width ? front.pivots - first : panel_width;
  }

  static void factor(const FrontsView& view, const Real* values,
                     const typename FrontKernels<Real>::Work& work, Real* factors) {
    const FrontEntry* entry = view.entries;
    Cursor<Real> at{factors, factors + view.values * Z};
    Real* top = work.stack;
    int* stacked = work.stacked;
    for (int f = 0; f < view.count; ++f) {
      const Front& front = view.fronts[f];
      const Index stride = front.size * Z + column_padding, rest = front.size - front.pivots;
      zero(stride * front.size, work.front);
      for (std::size_t k = 0; k < front.entries; ++k, ++entry, values += Z) {
        copy(Z, values, work.front + entry->column * stride + entry->row * Z);
      }
      for (int child = 0; child < front.children; ++child) {
        top = pop_child(view, view.fronts[*--stacked], top, work.front, stride);
      }
      for (int k = 0; k < front.pivots; k += panel_width) {
        eliminate_panel(panel_at(k, front), front.size - k, work.front + k * (stride + Z), stride,
                        work.front + stride * front.size, at);
      }
      for (Index j = front.pivots; j < front.size; ++j, top += rest * Z) {
        copy(rest * Z, work.front + j * stride + front.pivots * Z, top);
      }
      if (rest > 0) *stacked++ = f;
    }
  }

  static void gather(const FrontsView& view, const Front& front, const Real* x, Real* work) {
    const int* rows = view.rows + front.first_row;
    for (int i = 0; i < front.size; ++i) copy(Z, x + Index{rows[i]} * Z, work + i * Z);
    zero(column_padding, work + front.size * Z);
  }
  static void scatter(const FrontsView& view, const Front& front, int count, const Real* work,
                      Real* x) {
    const int* rows = view.rows + front.first_row;
    for (int i = 0; i < count; ++i) copy(Z, work + i * Z, x + Index{rows[i]} * Z);
  }

  /// x = inv(D) x, or with its transpose.
  template <bool Transposed>
  static void divide(int n, const Real* inverse, Real* x) {
    Real from[panel_stride], to[panel_stride];
    for (int i = 0; i < n * Z; i += width) Vector{}.store(to + i);
    for (int i = 0; i < n; ++i) copy(Z, x + i * Z, from + i * Z);
    if constexpr (Transposed) zero(column_padding, from + n * Z);
    (Transposed ? subtract_transposed : subtract_applied)(n * Z, n, inverse, from, to);
    for (int i = 0; i < n; ++i) copy(Z, to + i * Z, x + i * Z);
  }

  /// Most panels are too small for the processor to foresee the next.
  static void prefetch(const Real* values, Index count) {
    constexpr Index line = 64 / sizeof(Real), distance = 64 * line;
    for (Index i = count > distance ? count - distance : 0; i < count; i += line)
      __builtin_prefetch(values + distance + i);
  }

  template <bool Transposed>
  static void solve(const FrontsView& view, const Real* factors, Real* work, Real* x) {
    Cursor<const Real> at{factors, factors + view.values * Z};
    for (int f = 0; f < view.count; ++f) {
      const Front& front = view.fronts[f];
      gather(view, front, x, work);
      for (int k = 0; k < front.pivots; k += panel_width) {
        const int n = panel_at(k, front);
        const Index rest = front.size - k - n;
        const Real* lower = at.lower;
        at.advance(n, rest);
        if constexpr (Transposed) divide<Transposed>(n, at.upper + n * rest * Z, work + k * Z);
        if constexpr (!Transposed) prefetch(lower, n * rest * Z);
        subtract_applied(rest * Z, n, Transposed ? at.upper : lower, work + k * Z,
                         work + (k + n) * Z);
      }
      scatter(view, front, front.size, work, x);
    }
    for (int f = view.count - 1; f >= 0; --f) {
      const Front& front = view.fronts[f];
      gather(view, front, x, work);
      for (int k = (front.pivots - 1) / panel_width * panel_width; k >= 0; k -= panel_width) {
        const int n = panel_at(k, front);
        const Index rest = front.size - k - n;
        const Real* upper = at.upper;
        at.retreat(n, rest);
        if constexpr (!Transposed) prefetch(upper, n * (n + rest) * Z);
        subtract_transposed(rest * Z, n, Transposed ? at.lower : upper, work + (k + n) * Z,
                            work + k * Z);
        if constexpr (!Transposed) divide<Transposed>(n, upper + n * rest * Z, work + k * Z);
      }
      scatter(view, front, front.pivots, work, x);
    }
  }

  static constexpr FrontKernels<Real> kernels = {factor, solve<false>, solve<true>};
};

}  // namespace

const AllFrontKernels& front_kernels() {
  static constexpr AllFrontKernels all = {
      {Frontal<float, 1>::kernels, Frontal<float, 2>::kernels},
      {Frontal<double, 1>::kernels, Frontal<double, 2>::kernels}};
  return all;
}

}  // namespace paraflux::PARAFLUX_ISA
