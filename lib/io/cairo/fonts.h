// Finds, for each character of a text, an installed font that has it.
#pragma once

#include <cairo.h>
#include <fontconfig/fontconfig.h>

#include <map>
#include <memory>
#include <string>
#include <vector>

namespace paraflux {

template <typename T>
using Owned = std::unique_ptr<T, void (*)(T*)>;

class Fonts {
 public:
  struct Run {
    cairo_font_face_t* face;  // null if the system has no font at all
    std::string text;
  };

  Fonts();

  /// Cuts UTF-8 where the font changes.
  std::vector<Run> runs(const std::string& text);

 private:
  cairo_font_face_t* face_for(FcChar32 character);

  Owned<FcPattern> wanted_;
  Owned<FcFontSet> candidates_;  // the best first
  std::map<int, Owned<cairo_font_face_t>> faces_;
};

}  // namespace paraflux
