#include "lib/problem/image.h"

#include <stb_image.h>

#include <algorithm>
#include <charconv>
#include <memory>

#include "lib/support/error.h"
#include "lib/support/text.h"

namespace paraflux {
namespace {

constexpr std::uint64_t max_image_bytes = 256 << 20;
constexpr std::int64_t max_pixels = 1 << 25;

void check_size(int width, int height, const std::string& name) {
  if (width > 0 && height > 0 && std::int64_t{width} * height <= max_pixels) return;
  refuse("{}: the image has {} by {} pixels; it must have 1 to {} in all", name, width, height,
         max_pixels);
}

/// `next` gives the samples in [0, 1], in the order of files: row by row from the top.
template <typename Next>
FieldSettings gather(int width, int height, int channels, Next next) {
  FieldSettings field;
  field.width = width;
  field.height = height;
  field.values.resize(static_cast<std::size_t>(width) * height);
  for (int row = height - 1; row >= 0; --row) {
    for (int column = 0; column < width; ++column) {
      double grey = next();
      if (channels == 3) {  // the luma of ITU-R BT.601, in a form that keeps a grey exact
        const double green = next(), blue = next();
        grey += 0.587 * (green - grey) + 0.114 * (blue - grey);
      }

      field.values[static_cast<std::size_t>(row) * width + column] = grey;
    }
  }
  return field;
}

/// stb reads neither the text forms of PGM and PPM nor their maximum, and accepts short files.
FieldSettings parse_netpbm(std::string_view bytes, const std::string& name) {
  const bool binary = bytes[1] >= '5';
  const int channels = bytes[1] == '3' || bytes[1] == '6' ? 3 : 1;
  std::size_t at = 2;
  const auto damaged = [&] { refuse("{}: the image is damaged or cut short", name); };
  const auto integer = [&] {
    while ((at = bytes.find_first_not_of(" \t\r\n", at)) < bytes.size() && bytes[at] == '#') {
      at = bytes.find_first_of("\r\n", at);
    }
    if (at >= bytes.size()) damaged();
    int value = -1;
    at = std::from_chars(&bytes[at], bytes.data() + bytes.size(), value).ptr - bytes.data();
    if (value < 0) damaged();
    return value;
  };
  const int width = integer(), height = integer(), white = integer();
  check_size(width, height, name);
  const std::size_t sample_bytes = binary && white > 255 ? 2 : 1;
  if (white < 1 || white > 65535 ||
      ++at + sample_bytes * channels * width * height > bytes.size()) {
    damaged();
  }
  return gather(width, height, channels, [&] {
    int sample = binary ? static_cast<unsigned char>(bytes[at++]) : integer();
    if (sample_bytes == 2) sample = sample << 8 | static_cast<unsigned char>(bytes[at++]);
    if (sample > white) damaged();
    return static_cast<double>(sample) / white;
  });
}

FieldSettings parse_with_stb(std::string_view bytes, const std::string& name) {
  const auto* data = reinterpret_cast<const stbi_uc*>(bytes.data());
  const int size = static_cast<int>(std::min<std::size_t>(bytes.size(), max_image_bytes));
  int width = 0, height = 0, channels = 0;
  std::unique_ptr<stbi_us, void (*)(void*)> samples(nullptr, stbi_image_free);
  if (stbi_info_from_memory(data, size, &width, &height, &channels) != 0) {
    check_size(width, std::abs(height), name);  // a BMP that starts at the top has it negative
    samples.reset(stbi_load_16_from_memory(data, size, &width, &height, &channels, 3));
  }
  if (!samples) refuse("{}: the image is damaged, cut short or too large", name);
  const stbi_us* next = samples.get();
  return gather(width, height, 3, [&] { return *next++ / 65535.0; });
}

}  // namespace

FieldSettings parse_image(std::string_view bytes, const std::string& name) {
  const std::string_view magic = bytes.substr(0, 2);
  if (magic == "P2" || magic == "P3" || magic == "P5" || magic == "P6") {
    return parse_netpbm(bytes, name);
  }
  if (magic == "\x89P" || magic == "\xFF\xD8" || magic == "BM") return parse_with_stb(bytes, name);
  refuse("{}: not a PNG, JPEG, BMP, PGM or PPM image; save it as PNG", name);
}

FieldSettings read_image(const std::filesystem::path& path) {
  return parse_image(read_file(path, max_image_bytes), path.string());
}

}  // namespace paraflux
