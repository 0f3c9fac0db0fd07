// Points and displacements in up to three dimensions.
#pragma once

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <string>

namespace paraflux {

/// Entries past the dimension are 0.
struct Vector3 : std::array<double, 3> {
  static Vector3 from(const double* x, int dimension) {
    Vector3 v{};
    std::copy_n(x, dimension, v.begin());
    return v;
  }
};

inline Vector3 operator+(const Vector3& a, const Vector3& b) {
  return {a[0] + b[0], a[1] + b[1], a[2] + b[2]};
}
inline Vector3 operator-(const Vector3& a, const Vector3& b) {
  return {a[0] - b[0], a[1] - b[1], a[2] - b[2]};
}
inline Vector3 operator*(double s, const Vector3& a) { return {s * a[0], s * a[1], s * a[2]}; }
inline Vector3& operator+=(Vector3& a, const Vector3& b) { return a = a + b; }

inline double dot(const Vector3& a, const Vector3& b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}
inline Vector3 cross(const Vector3& a, const Vector3& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}
inline double squared_length(const Vector3& a) { return dot(a, a); }
inline double length(const Vector3& a) { return std::sqrt(dot(a, a)); }
inline bool is_zero(const Vector3& a) { return a[0] == 0 && a[1] == 0 && a[2] == 0; }

/// For a message: "(1, 0.5)".
inline std::string to_text(const Vector3& x, int dimension) {
  return fmt::format("({:.6g})", fmt::join(x.begin(), x.begin() + dimension, ", "));
}

using Columns = std::array<Vector3, 3>;
using Corners = std::array<Vector3, 4>;  // of a simplex

inline double determinant(const Columns& c, int dimension) {
  if (dimension == 1) return c[0][0];
  if (dimension == 2) return c[0][0] * c[1][1] - c[0][1] * c[1][0];
  return dot(c[0], cross(c[1], c[2]));
}

inline Columns edges_from_first(const Corners& x) {
  return {x[1] - x[0], x[2] - x[0], x[3] - x[0]};
}

inline std::array<double, 4> barycentric(const Corners& x, int dimension, const Vector3& point) {
  const Columns edges = edges_from_first(x);
  const double whole = determinant(edges, dimension);
  std::array<double, 4> shares = {1};
  for (int i = 0; i < dimension; ++i) {
    Columns part = edges;
    part[i] = point - x[0];
    shares[i + 1] = determinant(part, dimension) / whole;
    shares[0] -= shares[i + 1];
  }
  return shares;
}

/// A box along the axes, at first empty.
struct Bounds3 {
  Vector3 low = {HUGE_VAL, HUGE_VAL, HUGE_VAL}, high = {-HUGE_VAL, -HUGE_VAL, -HUGE_VAL};

  static Bounds3 around(const Vector3& x, double reach) {
    const Vector3 corner = {reach, reach, reach};
    return {x - corner, x + corner};
  }
  void add(const Vector3& x) {
    for (int a = 0; a < 3; ++a) {
      low[a] = std::min(low[a], x[a]);
      high[a] = std::max(high[a], x[a]);
    }
  }
  bool holds(const Vector3& x) const {
    const auto along = [&](int a) { return low[a] <= x[a] && x[a] <= high[a]; };
    return along(0) && along(1) && along(2);
  }
  double longest_side() const {
    return std::max({high[0] - low[0], high[1] - low[1], high[2] - low[2]});
  }
};

}  // namespace paraflux
