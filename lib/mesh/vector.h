// Points and displacements in up to three dimensions.
#pragma once

#include <algorithm>
#include <array>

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

inline double squared_length(const Vector3& a) { return a[0] * a[0] + a[1] * a[1] + a[2] * a[2]; }
inline bool is_zero(const Vector3& a) { return a[0] == 0 && a[1] == 0 && a[2] == 0; }

}  // namespace paraflux
