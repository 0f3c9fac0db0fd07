#include "lib/io/cairo/fonts.h"

#include <cairo-ft.h>

#include <new>

namespace paraflux {

Fonts::Fonts()
    : wanted_(FcNameParse(reinterpret_cast<const FcChar8*>("DejaVu Sans,sans-serif")),
              FcPatternDestroy),
      candidates_(nullptr, FcFontSetDestroy) {
  if (!wanted_) throw std::bad_alloc();
  FcConfigSubstitute(nullptr, wanted_.get(), FcMatchPattern);
  FcDefaultSubstitute(wanted_.get());
  FcResult result = FcResultMatch;
  candidates_.reset(FcFontSort(nullptr, wanted_.get(), /*trim=*/FcTrue, nullptr, &result));
}

cairo_font_face_t* Fonts::face_for(FcChar32 character) {
  if (!candidates_ || candidates_->nfont == 0) return nullptr;
  const auto has_it = [&](int font) {
    FcCharSet* characters = nullptr;
    FcPatternGetCharSet(candidates_->fonts[font], FC_CHARSET, 0, &characters);
    return characters != nullptr && FcCharSetHasChar(characters, character) != FcFalse;
  };
  int font = 0;
  while (font < candidates_->nfont && !has_it(font)) ++font;
  if (font == candidates_->nfont) font = 0;  // which draws an empty box
  auto found = faces_.find(font);
  if (found == faces_.end()) {
    const Owned<FcPattern> pattern(
        FcFontRenderPrepare(nullptr, wanted_.get(), candidates_->fonts[font]), FcPatternDestroy);
    if (!pattern) throw std::bad_alloc();
    Owned<cairo_font_face_t> face(cairo_ft_font_face_create_for_pattern(pattern.get()),
                                  cairo_font_face_destroy);
    found = faces_.emplace(font, std::move(face)).first;
  }
  return found->second.get();
}

std::vector<Fonts::Run> Fonts::runs(const std::string& text) {
  constexpr FcChar32 replacement = 0xFFFD;
  std::vector<Run> runs;
  for (std::size_t at = 0; at < text.size();) {
    FcChar32 character = 0;
    const int bytes = FcUtf8ToUcs4(reinterpret_cast<const FcChar8*>(&text[at]), &character,
                                   static_cast<int>(text.size() - at));
    if (bytes <= 0) break;
    // Cairo gives up the whole page at one of Unicode's noncharacters.
    const bool valid = (character & 0xFFFE) != 0xFFFE && (character < 0xFDD0 || character > 0xFDEF);
    cairo_font_face_t* face = face_for(valid ? character : replacement);
    if (runs.empty() || runs.back().face != face) runs.push_back({face, ""});
    runs.back().text += valid ? text.substr(at, bytes) : "\uFFFD";
    at += bytes;
  }
  return runs;
}

}  // namespace paraflux
