// BMP: with a palette, run lengths, or masks of bits.

#include <array>
#include <cstdlib>

#include "lib/problem/pixels.h"
#include "lib/support/error.h"

namespace paraflux {
namespace {

enum Compression { plain = 0, runs_8 = 1, runs_4 = 2, masks = 3, masks_with_alpha = 6 };

constexpr std::size_t file_header = 14, os2_header = 12;

class BmpReader {
 public:
  BmpReader(std::string_view bytes, const std::string& name) : bytes_(bytes), name_(name) {}

  Pixels read() {
    const std::size_t start = number(10, 4), header = number(file_header, 4);
    const bool is_os2 = header == os2_header;
    const auto size = [&](int i) -> std::int64_t {
      return is_os2 ? number(18 + 2 * i, 2)
                    : std::int64_t{static_cast<std::int32_t>(number(18 + 4 * i, 4))};
    };
    bits_ = number(is_os2 ? 24 : 28, 2);
    const std::uint32_t compression = header < 20 ? 0 : number(30, 4);
    const bool has_masks = compression == masks || compression == masks_with_alpha;
    const bool has_runs =
        (compression == runs_8 && bits_ == 8) || (compression == runs_4 && bits_ == 4);
    const bool has_palette = bits_ == 1 || bits_ == 2 || bits_ == 4 || bits_ == 8;
    const bool has_colours = bits_ == 16 || bits_ == 24 || bits_ == 32;
    if (!has_runs && !(compression == plain && has_palette) &&
        !((compression == plain || has_masks) && has_colours)) {
      refuse("{}: this kind of BMP, with {} bits and compression {}, is not read; save it as PNG",
             name_, bits_, compression);
    }
    if (start < file_header + header) refuse_damaged(name_);
    if (has_palette) read_palette(file_header + header, start, is_os2 ? 3 : 4);
    if (bits_ == 16) masks_ = {0x7C00, 0x3E0, 0x1F};
    if (has_masks) masks_ = {number(54, 4), number(58, 4), number(62, 4)};
    from_top_ = size(1) < 0;
    pixels_ = Pixels(size(0), std::abs(size(1)), 3, name_);
    pixels_.white = 65535;
    has_runs ? read_runs(start) : read_rows(start);
    return std::move(pixels_);
  }

 private:
  /// The lowest byte first.
  std::uint32_t number(std::size_t at, std::size_t width) const {
    if (at + width > bytes_.size()) refuse_damaged(name_);
    std::uint32_t value = 0;
    while (width-- > 0) value = value << 8 | static_cast<unsigned char>(bytes_[at + width]);
    return value;
  }

  void read_palette(std::size_t at, std::size_t end, std::size_t width) {
    for (; at + width <= end && palette_.size() < 1U << bits_; at += width) {
      palette_.push_back(number(at, 3));
    }
  }

  /// Pixel `x` of those that are packed from the byte `start` on.
  std::uint32_t pixel(std::size_t start, std::size_t x) const {
    if (bits_ >= 8) return number(start + x * (bits_ / 8), bits_ / 8);
    return number(start + x * bits_ / 8, 1) >> (8 - bits_ - x * bits_ % 8) & ((1U << bits_) - 1);
  }

  /// `y` counts rows in the order of the file. Runs may cover the padding of a row.
  void put(std::int64_t x, std::int64_t y, std::uint32_t pixel) {
    if (x >= pixels_.width) return;
    if (y >= pixels_.height || (bits_ <= 8 && pixel >= palette_.size())) refuse_damaged(name_);
    const std::uint32_t colour = bits_ <= 8 ? palette_[pixel] : pixel;
    std::uint16_t* sample =
        pixels_.row(static_cast<int>(from_top_ ? y : pixels_.height - 1 - y)) + 3 * x;
    for (const std::uint64_t mask : masks_) {
      *sample++ = mask == 0 ? 0 : static_cast<std::uint16_t>((colour & mask) * 65535 / mask);
    }
  }

  void read_rows(std::size_t start) {
    const std::size_t stride = (static_cast<std::size_t>(pixels_.width) * bits_ + 31) / 32 * 4;
    for (int y = 0; y < pixels_.height; ++y) {
      for (int x = 0; x < pixels_.width; ++x) put(x, y, pixel(start + y * stride, x));
    }
  }

  /// Pixels that the runs skip have the first colour of the palette.
  void read_runs(std::size_t at) {
    enum Escape { end_of_row, end_of_image, skip };
    for (int y = 0; y < pixels_.height; ++y) {
      for (int x = 0; x < pixels_.width; ++x) put(x, y, 0);
    }
    for (std::int64_t x = 0, y = 0; y < pixels_.height;) {
      const std::uint32_t count = number(at, 1), code = number(at + 1, 1);
      at += 2;
      if (count > 0) {
        for (std::uint32_t i = 0; i < count; ++i) put(x++, y, pixel(at - 1, i % (8 / bits_)));
      } else if (code == end_of_image) {
        return;
      } else if (code == end_of_row) {
        x = 0;
        ++y;
      } else if (code == skip) {
        x += number(at++, 1);
        y += number(at++, 1);
      } else {
        for (std::uint32_t i = 0; i < code; ++i) put(x++, y, pixel(at, i));
        at += (std::size_t{code} * bits_ + 15) / 16 * 2;
      }
    }
  }

  std::string_view bytes_;
  const std::string& name_;
  std::uint32_t bits_ = 0;  // of a pixel
  bool from_top_ = false;
  std::vector<std::uint32_t> palette_;
  std::array<std::uint32_t, 3> masks_ = {0xFF0000, 0xFF00, 0xFF};  // of red, green and blue
  Pixels pixels_;
};

}  // namespace

Pixels decode_bmp(std::string_view bytes, const std::string& name) {
  return BmpReader(bytes, name).read();
}

}  // namespace paraflux
