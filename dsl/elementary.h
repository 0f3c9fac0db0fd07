// The functions that material laws use most, inlined. Only for *.isa.cpp files.
//
// A call to SLEEF for them is the largest item in a residual. These give up its last bit, and leave
// the rare arguments to it, lane by lane, so that a result does not depend on its neighbours.
#pragma once

#include "dsl/real.h"

namespace paraflux::PARAFLUX_ISA {
namespace reduced {

constexpr double rounder = 0x1.8p52;  // adding it leaves the nearest integer in the last bits
constexpr double log2_e = 0x1.71547652b82fep0;
constexpr double log_2 = 0x1.62e42fefa39efp-1;
constexpr double log_2_high = 0x1.62e42fee00000p-1;  // its products with exponents are exact
constexpr double log_2_low = 0x1.a39ef35793c76p-33;

/// exp(r) - 1 for |r| <= log(2) / 2: Taylor's series to degree 13, by Estrin's scheme.
inline Real expm1(Real r) {
  const Real r2 = r * r, r4 = r2 * r2;
  const Real low = (1.0 / 2 + r * (1.0 / 6)) + r2 * (1.0 / 24 + r * (1.0 / 120));
  const Real middle = (1.0 / 720 + r * (1.0 / 5040)) + r2 * (1.0 / 40320 + r * (1.0 / 362880));
  const Real high =
      (1.0 / 3628800 + r * (1.0 / 39916800)) + r2 * (1.0 / 479001600 + r * (1.0 / 6227020800));
  return r + r2 * (low + r4 * (middle + r4 * high));
}

/// a 2^n, where `shifted` is n + rounder.
inline Real scale(Real a, Real shifted) { return from_bits(bits(a) + (bits(shifted) << 52)); }

/// a - n log(2)
inline Real rest(Real a, Real shifted) {
  const Real n = shifted - rounder;
  return (a - n * log_2_high) - n * log_2_low;
}

/// The logarithm of a normal positive number is exponent * log(2) + rest.
struct Logarithm {
  Real exponent, rest;
};

/// With the mantissa 1 + f between the roots of 1/2 and 2, the rest is 2 atanh(f / (2 + f)).
inline Logarithm logarithm(Real a) {
  constexpr unsigned long long root_half = 0x3fe6a09e667f3bcd, one = 0x3ff0000000000000;
  const Bits biased = (bits(a) + (one - root_half)) >> 52;
  const Real f = from_bits(bits(a) - (biased << 52) + one) - 1.0;
  const Real s = f / (2.0 + f), z = s * s, z2 = z * z, z4 = z2 * z2;
  const Real low = (2.0 / 3 + z * (2.0 / 5)) + z2 * (2.0 / 7 + z * (2.0 / 9));
  const Real middle = (2.0 / 11 + z * (2.0 / 13)) + z2 * (2.0 / 15 + z * (2.0 / 17));
  const Real series = low + z4 * (middle + z4 * (2.0 / 19 + z * (2.0 / 21)));
  return {from_bits(bits(rounder) + biased) - (rounder + 1023), f - s * (f - z * series)};
}

inline Mask is_normal_positive(Real a) { return (0x1p-1022 <= a) & (a < __builtin_inf()); }

/// Beyond this angle, the products with the parts of pi / 2 below are no longer exact.
constexpr double widest_angle = 1e6;

/// sin(a + quarters pi / 2), from Taylor's series for |r| <= pi / 4.
inline Real sine(Real a, unsigned quarters) {
  const Real shifted = a * 0x1.45f306dc9c883p-1 + rounder, n = shifted - rounder;
  const Real r = ((a - n * 0x1.921fb544p0) - n * 0x1.0b4611a6p-34) - n * 0x1.3198a2e037073p-69;
  const Real z = r * r;
  Real odd = 0.0, even = 0.0;
  double factor = 1 / 355687428096000.0;  // 1 / 17!
#pragma GCC unroll 8
  for (int k = 17; k > 1; k -= 2) {
    odd = z * (factor - odd);
    factor *= k;
    even = z * (factor - even);
    factor *= k - 1;
  }
  const Bits quadrant = bits(shifted) + quarters;
  const Real size = select((quadrant & 1) == 0, r - r * odd, 1.0 - even);
  return from_bits(bits(size) ^ (quadrant << 62 & sign_bit));
}

}  // namespace reduced

/// Within 2 units in the last place, as are log, sin and cos.
[[gnu::const, gnu::always_inline]] inline Real exp(Real a) {
  const Real shifted = a * reduced::log2_e + reduced::rounder;
  const Real value = reduced::scale(1.0 + reduced::expm1(reduced::rest(a, shifted)), shifted);
  const Mask ordinary = magnitude(a) < 700.0;
  if (all(ordinary)) return value;
  // The far tail of a narrow Gaussian is no rare argument.
  return select(ordinary, value, all(ordinary | (a < -746.0)) ? 0.0 : sleef::exp(a));
}

[[gnu::const, gnu::always_inline]] inline Real expm1(Real a) {
  const Real shifted = a * reduced::log2_e + reduced::rounder;
  const Real power = reduced::scale(1.0, shifted);
  const Real value = power * reduced::expm1(reduced::rest(a, shifted)) + (power - 1.0);
  const Mask ordinary = magnitude(a) < 700.0;
  return all(ordinary) ? value : select(ordinary, value, sleef::exp(a) - 1.0);
}

/// Within 4 units in the last place.
[[gnu::const, gnu::always_inline]] inline Real tanh(Real a) {
  constexpr double saturated = 20;
  const Real excess = expm1(2.0 * select(saturated < magnitude(a), saturated, magnitude(a)));
  return from_bits(bits(excess / (excess + 2.0)) | (bits(a) & sign_bit));
}

[[gnu::const, gnu::always_inline]] inline Real log(Real a) {
  const auto [exponent, rest] = reduced::logarithm(a);
  const Real value = exponent * reduced::log_2_high + (rest + exponent * reduced::log_2_low);
  const Mask ordinary = reduced::is_normal_positive(a);
  return all(ordinary) ? value : select(ordinary, value, sleef::log(a));
}

/// Within 2 + |b| units in the last place. That needs b * exponent - n in one rounding.
[[gnu::const, gnu::always_inline]] inline Real pow(Real a, Real b) {
#if defined(__FMA__)
  constexpr double highest = 16;
  const auto [exponent, rest] = reduced::logarithm(a);
  const Real shifted = b * (exponent + rest * reduced::log2_e) + reduced::rounder;
  const Real n = shifted - reduced::rounder;
  const Real r = (b * exponent - n) * reduced::log_2 + b * rest;
  const Mask vanishes = (a == 0.0) & (0.0 < b);
  const Real value = select(vanishes, 0.0, reduced::scale(1.0 + reduced::expm1(r), shifted));
  const Mask in_range = (magnitude(b) <= highest) & (magnitude(n) < 1000.0);
  const Mask ordinary = vanishes | (reduced::is_normal_positive(a) & in_range);
  return all(ordinary) ? value : select(ordinary, value, sleef::pow(a, b));
#else
  return sleef::pow(a, b);
#endif
}

[[gnu::const, gnu::always_inline]] inline Real sin(Real a) {
  const Mask ordinary = magnitude(a) < reduced::widest_angle;
  const Real value = reduced::sine(a, 0);
  return all(ordinary) ? value : select(ordinary, value, sleef::sin(a));
}

[[gnu::const, gnu::always_inline]] inline Real cos(Real a) {
  const Mask ordinary = magnitude(a) < reduced::widest_angle;
  const Real value = reduced::sine(a, 1);
  return all(ordinary) ? value : select(ordinary, value, sleef::cos(a));
}

}  // namespace paraflux::PARAFLUX_ISA
