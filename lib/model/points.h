// Points in space, as tapes read them and as messages show them.
#pragma once

#include <fmt/format.h>

#include <string>
#include <vector>

#include "dsl/tape.h"

namespace paraflux {

/// The length of an array that a tape reads or writes for `count` points.
inline std::size_t padded_length(std::size_t count) {
  return (count + dsl::point_padding - 1) / dsl::point_padding * dsl::point_padding;
}

/// Such as "x = 0.5" or "x = (0.5, 1)".
inline std::string describe_point(const double* x, int dimension) {
  if (dimension == 1) return fmt::format("x = {:.6g}", x[0]);
  return fmt::format("x = ({:.6g})", fmt::join(x, x + dimension, ", "));
}

}  // namespace paraflux
