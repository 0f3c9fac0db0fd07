// One register of doubles as a value type for Sacado, with SLEEF's functions. Only for *.isa.cpp.
#pragma once

#include <sleef.h>

#include "dsl/pack.h"

namespace paraflux::PARAFLUX_ISA {

using Real = Pack<double>;
constexpr int lanes = Real::width;
using Doubles = double __attribute__((vector_size(PARAFLUX_VECTOR_BYTES)));
using Bits = unsigned long long __attribute__((vector_size(PARAFLUX_VECTOR_BYTES)));
using Mask = decltype(Doubles{} < Doubles{});

inline Doubles raw(Real a) { return a.part[0]; }
inline Bits bits(Real a) { return reinterpret_cast<Bits>(raw(a)); }

inline Real real(Doubles a) {
  Real result;
  result.part[0] = a;
  return result;
}

inline Real from_bits(Bits a) { return real(reinterpret_cast<Doubles>(a)); }

inline Real operator+(double a, Real b) { return Real(a) + b; }
inline Real operator-(double a, Real b) { return Real(a) - b; }
inline Real operator*(double a, Real b) { return Real(a) * b; }
inline Real operator/(double a, Real b) { return Real(a) / b; }
inline Mask operator<(Real a, Real b) { return raw(a) < raw(b); }
inline Mask operator<=(Real a, Real b) { return raw(a) <= raw(b); }
inline Mask operator==(Real a, Real b) { return raw(a) == raw(b); }

inline Real select(Mask mask, Real a, Real b) { return Real::select(mask, a, b); }
inline Mask is_nan(Real a) { return ~(a <= __builtin_inf()); }

constexpr unsigned long long sign_bit = 1ULL << 63U;
inline Real magnitude(Real a) { return from_bits(bits(a) & ~sign_bit); }
inline Real zero_if_infinite(Real a) { return select(magnitude(a) == __builtin_inf(), 0.0, a); }

inline Real floor(Real a) {
  Doubles whole = raw(a);
  for (int i = 0; i < lanes; ++i) whole[i] = __builtin_floor(whole[i]);
  return real(whole);
}

// The wrappers are `const`, so that Sacado's rules, which name a value several times, compute it
// once.
#if defined(__SSE2__)

#if PARAFLUX_VECTOR_BYTES == 64
#define PARAFLUX_SLEEF(name, error) Sleef_##name##d8_##error##avx512f
inline Real sqrt(Real a) { return real(_mm512_maskz_sqrt_pd(0xff, raw(a))); }
inline bool all(Mask mask) { return _mm512_movepi64_mask(reinterpret_cast<__m512i>(mask)) == 255; }
#elif PARAFLUX_VECTOR_BYTES == 32
#define PARAFLUX_SLEEF(name, error) Sleef_##name##d4_##error##avx2
inline Real sqrt(Real a) { return real(_mm256_sqrt_pd(raw(a))); }
inline bool all(Mask mask) { return _mm256_movemask_pd(reinterpret_cast<Doubles>(mask)) == 15; }
#else
#define PARAFLUX_SLEEF(name, error) Sleef_##name##d2_##error##sse2
inline Real sqrt(Real a) { return real(_mm_sqrt_pd(raw(a))); }
inline bool all(Mask mask) { return _mm_movemask_pd(reinterpret_cast<Doubles>(mask)) == 3; }
#endif

#define PARAFLUX_UNARY(name, error)                        \
  [[gnu::const, gnu::noinline]] inline Real name(Real a) { \
    return real(PARAFLUX_SLEEF(name, error)(raw(a)));      \
  }
#define PARAFLUX_BINARY(name)                                      \
  [[gnu::const, gnu::noinline]] inline Real name(Real a, Real b) { \
    return real(PARAFLUX_SLEEF(name, u10)(raw(a), raw(b)));        \
  }

#else

inline Real sqrt(Real a) { return a.sqrt(); }
inline bool all(Mask mask) { return mask[0] != 0 && mask[1] != 0; }

#define PARAFLUX_UNARY(name, error)                                                   \
  [[gnu::const, gnu::noinline]] inline Real name(Real a) {                            \
    return real(Doubles{Sleef_##name##_##error(a[0]), Sleef_##name##_##error(a[1])}); \
  }
#define PARAFLUX_BINARY(name)                                                             \
  [[gnu::const, gnu::noinline]] inline Real name(Real a, Real b) {                        \
    return real(Doubles{Sleef_##name##_u10(a[0], b[0]), Sleef_##name##_u10(a[1], b[1])}); \
  }

#endif

// u10 is an error of at most 1.0 units in the last place.
namespace sleef {  // what dsl/elementary.h falls back on
PARAFLUX_UNARY(exp, u10)
PARAFLUX_UNARY(log, u10)
PARAFLUX_UNARY(sin, u10)
PARAFLUX_UNARY(cos, u10)
PARAFLUX_BINARY(pow)
}  // namespace sleef
PARAFLUX_UNARY(log10, u10)
PARAFLUX_UNARY(log1p, u10)
PARAFLUX_UNARY(tan, u10)
PARAFLUX_UNARY(asin, u10)
PARAFLUX_UNARY(acos, u10)
PARAFLUX_UNARY(atan, u10)
PARAFLUX_UNARY(sinh, u10)
PARAFLUX_UNARY(cosh, u10)
PARAFLUX_UNARY(asinh, u10)
PARAFLUX_UNARY(acosh, u10)
PARAFLUX_UNARY(atanh, u10)
PARAFLUX_UNARY(erf, u10)
PARAFLUX_UNARY(erfc, u15)
PARAFLUX_BINARY(atan2)

#undef PARAFLUX_SLEEF
#undef PARAFLUX_UNARY
#undef PARAFLUX_BINARY

}  // namespace paraflux::PARAFLUX_ISA
