// Arithmetic on one column, as a double, or on a register of them. Only for *.isa.cpp files.
//
// Both kinds round alike: the kernels are compiled without contraction, and fuse products by hand.
#pragma once

#include "dsl/real.h"
#include "lib/columns/kernel.h"

namespace paraflux::columns::PARAFLUX_ISA {

using namespace paraflux::PARAFLUX_ISA;
using paraflux::PARAFLUX_ISA::sqrt;

/// The columns in a T.
template <typename T>
constexpr long width = sizeof(T) == sizeof(double) ? 1 : lanes;

template <typename T>
[[gnu::always_inline]] inline T load(const double* from) {
  if constexpr (width<T> == 1) {
    return *from;
  } else {
    return Real::load(from);
  }
}
[[gnu::always_inline]] inline void store(double* to, double value) { *to = value; }
[[gnu::always_inline]] inline void store(double* to, Real value) { value.store(to); }

template <typename T>
const double* data_for(const MeshData& data) {
  return width<T> == 1 ? data.narrow : data.wide;
}

/// The value at a node.
template <typename T>
[[gnu::always_inline]] inline T at(const double* row, long node) {
  return load<T>(row + node * width<T>);
}

inline double lane(double value, int /*lane*/) { return value; }
inline double lane(Real value, int lane) { return value[lane]; }

/// From value_of(lane).
template <typename T, typename ValueOf>
[[gnu::always_inline]] inline T from_lanes(const ValueOf& value_of) {
  double values[width<T>];
  for (int k = 0; k < width<T>; ++k) values[k] = value_of(k);
  return load<T>(values);
}

inline double sqrt(double a) { return __builtin_sqrt(a); }
/// Each passes over a NaN in `b`.
inline double larger(double a, double b) { return b > a ? b : a; }
inline double smaller(double a, double b) { return b < a ? b : a; }
inline Real larger(Real a, Real b) { return a.max(b); }
inline Real smaller(Real a, Real b) { return a.min(b); }

/// a b + c
#if defined(__FMA__) && PARAFLUX_VECTOR_BYTES > 16
inline double fused(double a, double b, double c) { return __builtin_fma(a, b, c); }
inline Real fused(Real a, Real b, Real c) {
#if PARAFLUX_VECTOR_BYTES == 64
  return real(_mm512_fmadd_pd(raw(a), raw(b), raw(c)));
#else
  return real(_mm256_fmadd_pd(raw(a), raw(b), raw(c)));
#endif
}
#else
inline double fused(double a, double b, double c) { return a * b + c; }
inline Real fused(Real a, Real b, Real c) { return a * b + c; }
#endif

constexpr long padded(long count) {
  return (count + dsl::point_padding - 1) / dsl::point_padding * dsl::point_padding;
}

/// Sets to[i] = value(i), a register at a time, so also a little beyond `count`. A register holds
/// neighbouring nodes of one column, or one node of several, and a T converts to either.
template <typename Value>
[[gnu::always_inline]] inline void fill(double* to, long count, const Value& value) {
  for (long i = 0; i < count; i += lanes) Real(value(i)).store(to + i);
}

/// Adds factor * from[i] to to[i], for exactly `count` values.
inline void add_scaled(double* to, const double* from, long count, double factor) {
  long i = 0;
  for (; i + lanes <= count; i += lanes) {
    fused(Real::load(from + i), factor, Real::load(to + i)).store(to + i);
  }
  for (; i < count; ++i) to[i] = fused(from[i], factor, to[i]);
}

/// Joins the values of the nodes in four chains, which hides the latency of each.
template <typename T, typename Join>
[[gnu::always_inline]] inline T reduce(const double* row, long nodes, T none, const Join& join) {
  T a = none, b = none, c = none, d = none;
  long node = 0;
  for (; node + 4 <= nodes; node += 4) {
    a = join(a, at<T>(row, node));
    b = join(b, at<T>(row, node + 1));
    c = join(c, at<T>(row, node + 2));
    d = join(d, at<T>(row, node + 3));
  }
  for (; node < nodes; ++node) a = join(a, at<T>(row, node));
  return join(join(a, b), join(c, d));
}

template <typename T>
T total(const double* row, long nodes) {
  return reduce<T>(row, nodes, 0.0, [](T a, T b) { return a + b; });
}
template <typename T>
T largest(const double* row, long nodes) {
  return reduce<T>(row, nodes, -__builtin_inf(), [](T a, T b) { return larger(a, b); });
}
template <typename T>
T least(const double* row, long nodes) {
  return reduce<T>(row, nodes, __builtin_inf(), [](T a, T b) { return smaller(a, b); });
}

/// Hands out scratch memory in whole cache lines.
class Arena {
 public:
  explicit Arena(double* memory) : next_(memory) {}

  /// With room for a register on either side, which the neighbours share.
  static constexpr long room_for(long doubles) { return padded(doubles) + dsl::point_padding; }

  template <typename Item = double>
  Item* take(long count) {
    double* const taken = next_ + dsl::point_padding;
    constexpr long bytes = sizeof(Item), word = sizeof(double);
    next_ += room_for((count * bytes + word - 1) / word);
    return reinterpret_cast<Item*>(taken);
  }

 private:
  double* next_;
};

/// The nodes without Dirichlet data, from `first` to `last`.
struct FreeNodes {
  long first, last;
};

/// A row of nodes for each stage. With a stride of 0, all stages are the same.
struct Rows {
  double* first;
  long stride;

  double* operator[](int stage) const { return first + stage * stride; }
};

/// An assembled vector, and its tridiagonal Jacobian.
struct Assembled {
  Rows value, lower, diagonal, upper;
};

}  // namespace paraflux::columns::PARAFLUX_ISA
