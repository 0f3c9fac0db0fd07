#include "lib/api/environment.h"

#if defined(__SSE2__)
#include <xmmintrin.h>
#endif

namespace paraflux {
namespace {

void flush_subnormals() {
#if defined(__SSE2__)
  constexpr unsigned flush_to_zero = 0x8000, denormals_are_zero = 0x40;
  _mm_setcsr(_mm_getcsr() | flush_to_zero | denormals_are_zero);
#elif defined(__aarch64__)
  constexpr unsigned long flush_to_zero = 1UL << 24;
  unsigned long control = 0;
  asm volatile("mrs %0, fpcr" : "=r"(control));
  asm volatile("msr fpcr, %0" : : "r"(control | flush_to_zero));
#endif
}

}  // namespace

void Environment::enter() {
  static const locale_t plain = newlocale(LC_ALL_MASK, "C", locale_t{});
  host_locale_ = uselocale(plain);
  std::fegetenv(&host_modes_);
  std::fesetenv(FE_DFL_ENV);
  if (subnormals_ == Subnormals::flush) flush_subnormals();
}

void Environment::leave() {
  std::fesetenv(&host_modes_);
  uselocale(host_locale_);
}

}  // namespace paraflux
