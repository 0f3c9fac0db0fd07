#include "lib/io/colour.h"

#include <algorithm>

namespace paraflux {

Colour shade(double fraction) {
  // Viridis, by Smith, van der Walt and Firing, at each tenth.
  constexpr std::array<unsigned, 11> stops = {0x440154, 0x482475, 0x414487, 0x355f8d,
                                              0x2a788e, 0x21918c, 0x22a884, 0x44bf70,
                                              0x7ad151, 0xbddf26, 0xfde725};
  const double place = fraction > 0 ? 10 * std::min(fraction, 1.0) : 0;
  const int stop = std::min(static_cast<int>(place), 9);
  Colour colour = rgb(stops[stop]);
  const Colour next = rgb(stops[stop + 1]);
  for (int i = 0; i < 3; ++i) colour[i] += (place - stop) * (next[i] - colour[i]);
  return colour;
}

Colour palette(std::size_t index) {
  // Of Okabe and Ito, without their yellow.
  constexpr std::array<unsigned, 7> colours = {0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7,
                                               0xe69f00, 0x56b4e9, 0x000000};
  return rgb(colours[index % colours.size()]);
}

}  // namespace paraflux
