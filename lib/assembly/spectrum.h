// What the watch on ellipticity measures.
#pragma once

#include <vector>

namespace paraflux {

/// The extremes of the symmetric part of df/dp over one state, each flux by the gradient of its own
/// unknown, over all ranks.
struct Spectrum {
  double smallest = 0, largest = 0, largest_gradient = 0;
  bool violated = false;     // `smallest` is negative beyond the tolerance
  std::vector<double> x, p;  // where it is smallest, if violated
  double u = 0;
  int unknown = 0;     // whose flux and gradient those are
  bool finite = true;  // the flux is, everywhere
};

}  // namespace paraflux
