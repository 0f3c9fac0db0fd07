// Puts the library's floating-point modes and locale in place of the host's, for one call.
#pragma once

#include <cfenv>
#include <clocale>

namespace paraflux {

/// Traps are masked, rounding is to nearest, and the thread's locale is "C". All that the host had
/// comes back, the exception flags too.
class Environment {
 public:
  /// The kernels in float crawl through subnormal numbers unless those are flushed to zero.
  enum class Subnormals { keep, flush };

  explicit Environment(Subnormals subnormals) : subnormals_(subnormals) { enter(); }
  Environment(const Environment&) = delete;
  Environment& operator=(const Environment&) = delete;
  ~Environment() { leave(); }

  /// For the time of a callback.
  void leave();
  void enter();

 private:
  Subnormals subnormals_;
#if defined(__x86_64__)
  // Saving and loading the whole environment would take a large part of a short call.
  unsigned host_sse_ = 0;
  bool saved_whole_ = false;
#endif
  std::fenv_t host_modes_{};
  locale_t host_locale_{};
};

}  // namespace paraflux
