#include "lib/analysis/ellipticity.h"

#include <fmt/format.h>

#include <algorithm>

#include "lib/model/points.h"

namespace paraflux {

void SpectrumRange::include(const Spectrum& spectrum) {
  smallest = std::min(smallest, spectrum.smallest);
  largest = std::max(largest, spectrum.largest);
  largest_gradient = std::max(largest_gradient, spectrum.largest_gradient);
}

std::string describe_violation(const Model& model, const Spectrum& spectrum, double t) {
  const std::string& key = model.regions.front().equations[0].flux_key;
  const bool one_flux =
      std::all_of(model.regions.begin(), model.regions.end(),
                  [&key](const Region& region) { return region.equations[0].flux_key == key; });
  return fmt::format(
      "{}the flux is not elliptic at t = {:g}, {}, where p = [{:g}] and u = {:g}: the "
      "symmetric part of df/dp has the eigenvalue {:g}",
      one_flux ? key + ": " : "", t,
      describe_point(spectrum.x.data(), static_cast<int>(spectrum.x.size())),
      fmt::join(spectrum.p, ", "), spectrum.u, spectrum.smallest);
}

}  // namespace paraflux
