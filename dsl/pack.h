// One SIMD register of doubles, as a value type for Sacado. Only for *.isa.cpp files.
#pragma once

#include <sleef.h>

namespace paraflux::dsl::PARAFLUX_ISA {

constexpr int lanes = PARAFLUX_VECTOR_BYTES / sizeof(double);
using Register = double __attribute__((vector_size(PARAFLUX_VECTOR_BYTES)));
using Mask = decltype(Register{} < Register{});

struct Pack {
  Register v;

  Pack() = default;
  Pack(Register value) : v(value) {}
  Pack(double value) : v(value - Register{}) {}  // subtracting keeps the sign of a zero
};

inline Pack load(const double* from) {
  Register value;
  __builtin_memcpy(&value, from, sizeof value);
  return value;
}

inline void store(double* to, Pack value) { __builtin_memcpy(to, &value.v, sizeof value.v); }

inline Pack operator-(Pack a) { return -a.v; }
inline Pack operator+(Pack a, Pack b) { return a.v + b.v; }
inline Pack operator-(Pack a, Pack b) { return a.v - b.v; }
inline Pack operator*(Pack a, Pack b) { return a.v * b.v; }
inline Pack operator/(Pack a, Pack b) { return a.v / b.v; }
inline Mask operator<(Pack a, Pack b) { return a.v < b.v; }
inline Mask operator<=(Pack a, Pack b) { return a.v <= b.v; }
inline Mask operator==(Pack a, Pack b) { return a.v == b.v; }

inline Pack select(Mask mask, Pack a, Pack b) { return mask ? a.v : b.v; }
inline Mask is_nan(Pack a) { return ~(a.v <= __builtin_inf()); }

inline Pack magnitude(Pack a) {
  return reinterpret_cast<Register>(reinterpret_cast<Mask>(a.v) & 0x7fffffffffffffff);
}

inline Pack zero_if_infinite(Pack a) { return select(magnitude(a) == __builtin_inf(), 0.0, a); }

inline Pack floor(Pack a) {
  for (int i = 0; i < lanes; ++i) a.v[i] = __builtin_floor(a.v[i]);
  return a;
}

// The wrappers are `const`, so that Sacado's rules, which name a value several times, compute it
// once.
#if defined(__SSE2__)

#if PARAFLUX_VECTOR_BYTES == 64
#define PARAFLUX_SLEEF(name, error) Sleef_##name##d8_##error##avx512f
inline Pack sqrt(Pack a) { return _mm512_maskz_sqrt_pd(0xff, a.v); }
#elif PARAFLUX_VECTOR_BYTES == 32
#define PARAFLUX_SLEEF(name, error) Sleef_##name##d4_##error##avx2
inline Pack sqrt(Pack a) { return _mm256_sqrt_pd(a.v); }
#else
#define PARAFLUX_SLEEF(name, error) Sleef_##name##d2_##error##sse2
inline Pack sqrt(Pack a) { return _mm_sqrt_pd(a.v); }
#endif

#define PARAFLUX_UNARY(name, error)                        \
  [[gnu::const, gnu::noinline]] inline Pack name(Pack a) { \
    return PARAFLUX_SLEEF(name, error)(a.v);               \
  }
#define PARAFLUX_BINARY(name)                                      \
  [[gnu::const, gnu::noinline]] inline Pack name(Pack a, Pack b) { \
    return PARAFLUX_SLEEF(name, u10)(a.v, b.v);                    \
  }

#else

inline Pack sqrt(Pack a) {
  for (int i = 0; i < lanes; ++i) a.v[i] = __builtin_sqrt(a.v[i]);
  return a;
}

#define PARAFLUX_UNARY(name, error)                                          \
  [[gnu::const, gnu::noinline]] inline Pack name(Pack a) {                   \
    for (int i = 0; i < lanes; ++i) a.v[i] = Sleef_##name##_##error(a.v[i]); \
    return a;                                                                \
  }
#define PARAFLUX_BINARY(name)                                                    \
  [[gnu::const, gnu::noinline]] inline Pack name(Pack a, Pack b) {               \
    for (int i = 0; i < lanes; ++i) a.v[i] = Sleef_##name##_u10(a.v[i], b.v[i]); \
    return a;                                                                    \
  }

#endif

// u10 is an error of at most 1.0 units in the last place.
namespace sleef {
PARAFLUX_UNARY(exp, u10)
}  // namespace sleef
PARAFLUX_UNARY(log, u10)
PARAFLUX_UNARY(log10, u10)
PARAFLUX_UNARY(log1p, u10)
PARAFLUX_UNARY(expm1, u10)
PARAFLUX_UNARY(sin, u10)
PARAFLUX_UNARY(cos, u10)
PARAFLUX_UNARY(tan, u10)
PARAFLUX_UNARY(asin, u10)
PARAFLUX_UNARY(acos, u10)
PARAFLUX_UNARY(atan, u10)
PARAFLUX_UNARY(sinh, u10)
PARAFLUX_UNARY(cosh, u10)
PARAFLUX_UNARY(tanh, u10)
PARAFLUX_UNARY(asinh, u10)
PARAFLUX_UNARY(acosh, u10)
PARAFLUX_UNARY(atanh, u10)
PARAFLUX_UNARY(erf, u10)
PARAFLUX_UNARY(erfc, u15)
PARAFLUX_BINARY(pow)
PARAFLUX_BINARY(atan2)

/// Inlined, since the call to SLEEF is the largest item in a residual of exp(u) * p. Within 2 units
/// in the last place. SLEEF takes over near the ends of the range of a double.
[[gnu::const, gnu::always_inline]] inline Pack exp(Pack a) {
  const Mask ordinary = magnitude(a) < 700.0;
#if PARAFLUX_VECTOR_BYTES == 32
  if (_mm256_movemask_pd(reinterpret_cast<Register>(ordinary)) != 15) return sleef::exp(a);
#else
  for (int i = 0; i < lanes; ++i) {
    if (ordinary[i] == 0) return sleef::exp(a);
  }
#endif
  constexpr double rounder = 0x1.8p52;  // adding it leaves the nearest integer in the last bits
  const Register shifted = a.v * 0x1.71547652b82fep0 + rounder, n = shifted - rounder;
  const Register r = (a.v - n * 0x1.62e42fee00000p-1) - n * 0x1.a39ef35793c76p-33;  // a - n log 2
  const Register r2 = r * r, r4 = r2 * r2;
  // Taylor's series to degree 13, by Estrin's scheme.
  const Register low = (1.0 / 2 + r * (1.0 / 6)) + r2 * (1.0 / 24 + r * (1.0 / 120));
  const Register middle = (1.0 / 720 + r * (1.0 / 5040)) + r2 * (1.0 / 40320 + r * (1.0 / 362880));
  const Register high =
      (1.0 / 3628800 + r * (1.0 / 39916800)) + r2 * (1.0 / 479001600 + r * (1.0 / 6227020800));
  const Register series = 1 + (r + r2 * (low + r4 * (middle + r4 * high)));
  using Bits = unsigned long long __attribute__((vector_size(PARAFLUX_VECTOR_BYTES)));
  return reinterpret_cast<Register>(reinterpret_cast<Bits>(series) +
                                    (reinterpret_cast<Bits>(shifted) << 52));
}

#undef PARAFLUX_SLEEF
#undef PARAFLUX_UNARY
#undef PARAFLUX_BINARY

}  // namespace paraflux::dsl::PARAFLUX_ISA
