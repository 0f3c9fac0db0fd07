// The name of a coordinate in output.
#pragma once

#include <string>

namespace paraflux {

/// x, y and z; beyond three dimensions x1, x2 and so on.
inline std::string axis_name(int axis, int dimension) {
  return dimension <= 3 ? std::string(1, "xyz"[axis]) : "x" + std::to_string(axis + 1);
}

}  // namespace paraflux
