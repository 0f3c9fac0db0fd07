// The pixels of a picture, and the decoders of the formats that give them.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace paraflux {

struct Pixels {
  Pixels() = default;
  /// Black, after a check of the size. `name` stands in messages.
  Pixels(std::int64_t columns, std::int64_t rows, int samples_per_pixel, const std::string& name);

  int width = 0, height = 0;
  int channels = 1;  // grey, or red, green and blue
  int white = 255;
  std::vector<std::uint16_t> samples;  // [row from the top][column][channel]
  std::string exif;                    // from its TIFF header on; may be empty

  std::uint16_t* row(int y) { return &samples[static_cast<std::size_t>(y) * width * channels]; }
};

/// Refuses a picture with none, or too many.
void check_pixels(std::int64_t width, std::int64_t height, const std::string& name);
[[noreturn]] void refuse_damaged(const std::string& name, std::string_view cause = {});

Pixels decode_png(std::string_view bytes, const std::string& name);
Pixels decode_jpeg(std::string_view bytes, const std::string& name);
Pixels decode_bmp(std::string_view bytes, const std::string& name);

}  // namespace paraflux
