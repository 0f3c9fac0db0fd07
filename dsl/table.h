// A function of one variable, interpolated from points and constant outside their range.
#pragma once

#include <vector>

namespace paraflux::dsl {

enum class Interpolation { linear, pchip };

class Table {
 public:
  /// `x` is finite and strictly increasing, and as long as `y`.
  Table(std::vector<double> x, std::vector<double> y, Interpolation interpolation);
};

}  // namespace paraflux::dsl
