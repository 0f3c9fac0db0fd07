// Small dense matrices and Legendre polynomials in extended precision, for building tableaus.
#pragma once

#include <cmath>
#include <complex>
#include <optional>
#include <utility>
#include <vector>

namespace paraflux::tableaus {

using Real = long double;
using Vector = std::vector<Real>;
using Matrix = std::vector<Vector>;  // [row][column]

/// By Gauss-Jordan elimination with row exchanges; nothing if a pivot is 0. T is real or complex.
template <typename T>
std::optional<std::vector<std::vector<T>>> inverse_of(std::vector<std::vector<T>> a) {
  const std::size_t n = a.size();
  std::vector<std::vector<T>> inverse(n, std::vector<T>(n));
  for (std::size_t i = 0; i < n; ++i) inverse[i][i] = 1;
  for (std::size_t k = 0; k < n; ++k) {
    std::size_t best = k;
    for (std::size_t i = k + 1; i < n; ++i) {
      if (std::abs(a[i][k]) > std::abs(a[best][k])) best = i;
    }
    std::swap(a[k], a[best]);
    std::swap(inverse[k], inverse[best]);
    const T pivot = a[k][k];
    if (pivot == T(0)) return std::nullopt;
    for (T& entry : a[k]) entry /= pivot;
    for (T& entry : inverse[k]) entry /= pivot;
    for (std::size_t i = 0; i < n; ++i) {
      if (i == k) continue;
      const T factor = a[i][k];
      for (std::size_t j = 0; j < n; ++j) {
        a[i][j] -= factor * a[k][j];
        inverse[i][j] -= factor * inverse[k][j];
      }
    }
  }
  return inverse;
}

inline Real dot(const Vector& a, const Vector& b) {
  Real sum = 0;
  for (std::size_t i = 0; i < a.size(); ++i) sum += a[i] * b[i];
  return sum;
}

inline Vector times(const Matrix& a, const Vector& x) {
  Vector result(a.size());
  for (std::size_t i = 0; i < a.size(); ++i) result[i] = dot(a[i], x);
  return result;
}

inline Vector row_sums(const Matrix& a) { return times(a, Vector(a.size(), 1)); }

/// The Legendre polynomials on [0, 1] of the degrees 0 to `degree`, which are 1 at 1.
inline Vector legendre(int degree, Real c) {
  Vector p(degree + 1, 1);
  const Real x = 2 * c - 1;
  if (degree > 0) p[1] = x;
  for (int k = 2; k <= degree; ++k) p[k] = ((2 * k - 1) * x * p[k - 1] - (k - 1) * p[k - 2]) / k;
  return p;
}

/// Their integrals from 0 to c.
inline Vector legendre_integrals(int degree, Real c) {
  const Vector p = legendre(degree + 1, c);
  Vector integrals(degree + 1, c);
  for (int k = 1; k <= degree; ++k) integrals[k] = (p[k + 1] - p[k - 1]) / (4 * k + 2);
  return integrals;
}

}  // namespace paraflux::tableaus
