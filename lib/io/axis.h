// The scale of one axis of a plot, with round ticks and their labels.
#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

namespace paraflux {

/// The least and the greatest of the finite numbers that it has seen.
struct Range {
  double low = HUGE_VAL, high = -HUGE_VAL;

  void include(double value) {
    if (!std::isfinite(value)) return;
    low = std::min(low, value);
    high = std::max(high, value);
  }
  double length() const { return high - low; }
};

struct Tick {
  double fraction;    // along the axis
  std::string label;  // empty for a minor tick
};

class Axis {
 public:
  /// `margin` is the part of the range to add at each end. A range without a length gets one.
  explicit Axis(Range range, double margin = 0, bool logarithmic = false);

  /// 0 at one end and 1 at the other. Not finite for a value that the axis cannot show.
  double fraction(double value) const;
  /// With labels for at most about `count` of them.
  std::vector<Tick> ticks(int count) const;

 private:
  std::vector<Tick> linear_ticks(double low, double high, int count) const;
  std::vector<Tick> logarithmic_ticks(int count) const;

  double low_, high_;  // on a logarithmic axis, the exponents of 10
  bool logarithmic_;
};

/// With `digits` significant digits at most, as 0.25 or 2.5e−7.
std::string short_number(double value, int digits = 6);

}  // namespace paraflux
