// The colours of pictures.
#pragma once

#include <array>
#include <cstddef>

namespace paraflux {

/// Red, green and blue, from 0 to 255.
using Colour = std::array<double, 3>;

constexpr Colour rgb(unsigned hex) {
  return {static_cast<double>(hex >> 16), static_cast<double>(hex >> 8 & 255),
          static_cast<double>(hex & 255)};
}

constexpr Colour ink = rgb(0x262a30);

/// The viridis map, whose lightness rises evenly from 0 to 1.
Colour shade(double fraction);
/// Colours for lines, which colour-blind readers can tell apart.
Colour palette(std::size_t index);

}  // namespace paraflux
