#include "lib/simulation/output_times.h"

#include <algorithm>
#include <cfloat>
#include <cmath>
#include <functional>

#include "lib/support/error.h"
#include "lib/support/words.h"

namespace paraflux {

bool same_time(double a, double b) {
  return std::abs(a - b) <= 8 * DBL_EPSILON * std::min(std::abs(a), std::abs(b));
}

OutputTimes::OutputTimes(const Settings& settings)
    : start_(settings.time.start), every_(settings.output.every), list_(settings.output.times) {}

/// Three times 0.1 should read 0.3 in a file.
double OutputTimes::multiple(double index) const {
  const double t = start_ + index * *every_;
  const double tidy = parse_real(fmt::format("{:.15g}", t)).value_or(t);
  return same_time(t, tidy) ? tidy : t;
}

std::optional<double> OutputTimes::after(double t) const {
  const auto later = [t](double time) { return time > t && !same_time(time, t); };
  if (!every_) {
    const auto found = std::partition_point(list_.begin(), list_.end(), std::not_fn(later));
    return found == list_.end() ? std::nullopt : std::optional(*found);
  }
  const double passed = std::floor((t - start_) / *every_);
  for (int ahead = 0; ahead < 4; ++ahead) {
    const double time = multiple(passed + ahead);
    if (later(time)) return time;
  }
  refuse("output.every: {} is too short to tell times apart near t = {}", *every_, t);
}

bool OutputTimes::due_at_start(double t) const {
  return list_.empty() ||
         std::any_of(list_.begin(), list_.end(), [t](double time) { return same_time(time, t); });
}

/// A run that ends early gives its last state in place of the listed times that it missed.
bool OutputTimes::due_at_end(double t) const { return list_.empty() || after(t); }

}  // namespace paraflux
