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

std::string describe_violation(const Context& context, const Spectrum& spectrum, double t) {
  const int unknown = spectrum.unknown;
  const std::vector<Region>& regions = context.model.regions;
  const std::string& key = regions.front().equations[unknown].flux_key;
  const bool one_flux = std::all_of(regions.begin(), regions.end(), [&](const Region& region) {
    return region.equations[unknown].flux_key == key;
  });
  const std::string& name = context.model.unknowns[unknown].name;
  const bool system = context.settings.is_system;
  return fmt::format(
      "{}the flux is not elliptic at t = {:g}, {}, where {} = [{:g}] and {} = {:g}: the "
      "symmetric part of {} has the eigenvalue {:g}",
      one_flux ? key + ": " : "", t,
      describe_point(spectrum.x.data(), static_cast<int>(spectrum.x.size())),
      system ? "grad(" + name + ")" : "p", fmt::join(spectrum.p, ", "), name, spectrum.u,
      system ? "its derivative by that gradient" : "df/dp", spectrum.smallest);
}

}  // namespace paraflux
