// Reads a picture as a field of grey levels.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>

#include "lib/problem/settings.h"

namespace paraflux {

/// PNG, JPEG, BMP, PGM or PPM, of up to 16 bits. Colour becomes brightness; transparency is
/// ignored; a photo is turned as its EXIF data say.
FieldSettings read_image(const std::filesystem::path& path);
FieldSettings parse_image(std::string_view bytes, const std::string& name);

}  // namespace paraflux
