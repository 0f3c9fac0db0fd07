// A sans-serif font of strokes, so that pictures need no font file.
#pragma once

#include <string_view>
#include <vector>

namespace paraflux {

struct Point2 {
  double x = 0, y = 0;
};

/// In units of the height of a capital, from the left end of the baseline, with y upwards.
struct Lettering {
  std::vector<std::vector<Point2>> strokes;
  double width = 0;
};

/// Has ASCII, superscript digits and a few signs. Accents are dropped; the rest shows as `?`.
Lettering letter(std::string_view text);

}  // namespace paraflux
