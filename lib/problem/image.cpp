#include "lib/problem/image.h"

#include <algorithm>
#include <charconv>

#include "lib/problem/pixels.h"
#include "lib/support/error.h"
#include "lib/support/text.h"
#include "lib/support/words.h"

namespace paraflux {
namespace {

constexpr std::uint64_t max_image_bytes = 256 << 20;
constexpr std::int64_t max_pixels = 1 << 25;

Pixels decode_netpbm(std::string_view bytes, const std::string& name) {
  const bool binary = bytes[1] >= '5';
  const int channels = bytes[1] == '3' || bytes[1] == '6' ? 3 : 1;
  std::size_t at = 2;
  const auto integer = [&] {
    while ((at = bytes.find_first_not_of(" \t\r\n", at)) < bytes.size() && bytes[at] == '#') {
      at = bytes.find_first_of("\r\n", at);
    }
    if (at >= bytes.size()) refuse_damaged(name);
    int value = -1;
    at = std::from_chars(&bytes[at], bytes.data() + bytes.size(), value).ptr - bytes.data();
    if (value < 0) refuse_damaged(name);
    return value;
  };
  const int width = integer(), height = integer(), white = integer();
  check_pixels(width, height, name);
  const std::size_t sample_bytes = binary && white > 255 ? 2 : 1;
  if (white < 1 || white > 65535 ||
      ++at + sample_bytes * channels * width * height > bytes.size()) {
    refuse_damaged(name);
  }
  Pixels pixels(width, height, channels, name);
  pixels.white = white;
  for (std::uint16_t& stored : pixels.samples) {
    int sample = binary ? static_cast<unsigned char>(bytes[at++]) : integer();
    if (sample_bytes == 2) sample = sample << 8 | static_cast<unsigned char>(bytes[at++]);
    if (sample > white) refuse_damaged(name);
    stored = static_cast<std::uint16_t>(sample);
  }
  return pixels;
}

Pixels decode(std::string_view bytes, const std::string& name) {
  const std::string_view magic = bytes.substr(0, 2);
  if (magic == "P2" || magic == "P3" || magic == "P5" || magic == "P6")
    return decode_netpbm(bytes, name);
  if (magic == "\x89P") return decode_png(bytes, name);
  if (magic == "\xFF\xD8") return decode_jpeg(bytes, name);
  if (magic == "BM") return decode_bmp(bytes, name);
  refuse("{}: not a PNG, JPEG, BMP, PGM or PPM image; save it as PNG", name);
}

/// The value 1 to 8 of EXIF's tag Orientation. As in viewers, it is 1 if it cannot be read.
std::size_t orientation(std::string_view exif) {
  constexpr std::size_t orientation_tag = 0x112, entry_bytes = 12;
  const auto number = [&](std::size_t at, std::size_t width) {
    std::size_t value = 0;
    for (std::size_t i = 0; i < width && at + width <= exif.size(); ++i) {
      value =
          value << 8 | static_cast<unsigned char>(exif[at + (exif[0] == 'M' ? i : width - 1 - i)]);
    }
    return value;
  };
  const std::size_t directory = number(4, 4);
  for (std::size_t i = 0; i < number(directory, 2); ++i) {
    const std::size_t entry = directory + 2 + i * entry_bytes;
    if (number(entry, 2) != orientation_tag) continue;
    const std::size_t value = number(entry + 8, 2);
    return value >= 1 && value <= 8 ? value : 1;
  }
  return 1;
}

/// The luma of ITU-R BT.601, in a form that keeps a grey exact.
double brightness(const Pixels& pixels, int column, int row) {
  const std::uint16_t* pixel =
      &pixels.samples[(static_cast<std::size_t>(row) * pixels.width + column) * pixels.channels];
  const auto level = [&](int channel) {
    return static_cast<double>(pixel[channel]) / pixels.white;
  };
  if (pixels.channels == 1) return level(0);
  return level(0) + (0.587 * (level(1) - level(0)) + 0.114 * (level(2) - level(0)));
}

}  // namespace

void check_pixels(std::int64_t width, std::int64_t height, const std::string& name) {
  if (width > 0 && height > 0 && width <= max_pixels / height) return;
  refuse("{}: the image has {} by {} pixels; it must have 1 to {} in all", name, width, height,
         max_pixels);
}

Pixels::Pixels(std::int64_t columns, std::int64_t rows, int samples_per_pixel,
               const std::string& name)
    : width(static_cast<int>(columns)),
      height(static_cast<int>(rows)),
      channels(samples_per_pixel) {
  check_pixels(columns, rows, name);
  samples.resize(columns * rows * channels);
}

void refuse_damaged(const std::string& name, std::string_view cause) {
  refuse("{}: the image is damaged or cut short{}", name,
         cause.empty() ? "" : " (" + excerpt(cause) + ")");
}

FieldSettings parse_image(std::string_view bytes, const std::string& name) {
  const Pixels pixels = decode(bytes, name);
  const std::size_t turn = orientation(pixels.exif);
  const bool transposed = turn >= 5;
  const bool columns_back = turn == 2 || turn == 3 || turn == 7 || turn == 8;
  const bool rows_back = turn == 3 || turn == 4 || turn == 6 || turn == 7;
  FieldSettings field;
  field.width = transposed ? pixels.height : pixels.width;
  field.height = transposed ? pixels.width : pixels.height;
  field.values.reserve(static_cast<std::size_t>(field.width) * field.height);
  for (int y = field.height - 1; y >= 0; --y) {  // as a viewer shows it, from the top
    for (int x = 0; x < field.width; ++x) {
      const int column = transposed ? y : x, row = transposed ? x : y;
      field.values.push_back(brightness(pixels, columns_back ? pixels.width - 1 - column : column,
                                        rows_back ? pixels.height - 1 - row : row));
    }
  }
  return field;
}

FieldSettings read_image(const std::filesystem::path& path) {
  return parse_image(read_file(path, max_image_bytes), path.string());
}

}  // namespace paraflux
