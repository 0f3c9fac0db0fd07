#include "lib/api/environment.h"

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

namespace paraflux {
namespace {

locale_t plain_locale() {
  static const locale_t plain = newlocale(LC_ALL_MASK, "C", locale_t{});
  return plain;
}

}  // namespace

#if defined(__x86_64__)

namespace {

constexpr unsigned sse_default = 0x1f80, flush_to_zero = 0x8000, denormals_are_zero = 0x40;
constexpr unsigned short x87_default = 0x37f;
constexpr unsigned flags = 0x3f;  // of the exceptions, in both units

unsigned short x87_control() {
  unsigned short word = 0;
  asm volatile("fnstcw %0" : "=m"(word));
  return word;
}

unsigned short x87_flags() {
  unsigned short word = 0;
  asm volatile("fnstsw %0" : "=a"(word));
  return word & flags;
}

}  // namespace

/// Nothing reads the flags within a call, so the host's stay up. Hosts seldom change the x87 unit,
/// and the library seldom uses it.
void Environment::enter() {
  host_locale_ = uselocale(plain_locale());
  host_sse_ = _mm_getcsr();
  saved_whole_ = x87_control() != x87_default || x87_flags() != 0;
  if (saved_whole_) {
    std::fegetenv(&host_modes_);
    std::fesetenv(FE_DFL_ENV);
  }
  const unsigned flushing =
      subnormals_ == Subnormals::flush ? flush_to_zero | denormals_are_zero : 0;
  _mm_setcsr(sse_default | flushing | (host_sse_ & flags));
}

void Environment::leave() {
  if (saved_whole_) {
    std::fesetenv(&host_modes_);
  } else if (x87_control() != x87_default || x87_flags() != 0) {
    std::fesetenv(FE_DFL_ENV);
  }
  _mm_setcsr(host_sse_);
  uselocale(host_locale_);
}

#else

void Environment::enter() {
  host_locale_ = uselocale(plain_locale());
  std::fegetenv(&host_modes_);
  std::fesetenv(FE_DFL_ENV);
#if defined(__aarch64__)
  constexpr unsigned long flush_to_zero = 1UL << 24;
  unsigned long control = 0;
  asm volatile("mrs %0, fpcr" : "=r"(control));
  if (subnormals_ == Subnormals::flush)
    asm volatile("msr fpcr, %0" : : "r"(control | flush_to_zero));
#endif
}

void Environment::leave() {
  std::fesetenv(&host_modes_);
  uselocale(host_locale_);
}

#endif

}  // namespace paraflux
