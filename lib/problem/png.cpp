// PNG, through libpng.

#include <png.h>

#include <array>
#include <csetjmp>
#include <cstdio>
#include <cstring>
#include <new>

#include "lib/problem/pixels.h"

namespace paraflux {
namespace {

/// libpng leaves by longjmp, so the functions that call it hold nothing with a destructor.
class PngReader {
 public:
  PngReader(std::string_view bytes, const std::string& name) : bytes_(bytes), name_(name) {
    png_ = png_create_read_struct(PNG_LIBPNG_VER_STRING, this, on_error, on_warning);
    info_ = png_create_info_struct(png_);
  }
  PngReader(const PngReader&) = delete;
  PngReader& operator=(const PngReader&) = delete;
  ~PngReader() { png_destroy_read_struct(&png_, &info_, nullptr); }

  Pixels read() {
    if (info_ == nullptr) throw std::bad_alloc();
    attempt([this] { read_header(); });
    Pixels pixels(png_get_image_width(png_, info_), png_get_image_height(png_, info_),
                  png_get_channels(png_, info_), name_);
    pixels.white = 65535;
    attempt([&] { read_rows(pixels); });
    png_bytep exif = nullptr;
    png_uint_32 size = 0;
    if (png_get_eXIf_1(png_, info_, &size, &exif) != 0) pixels.exif.assign(exif, exif + size);
    return pixels;
  }

 private:
  template <typename Work>
  void attempt(const Work& work) {
    if (setjmp(png_jmpbuf(png_)) != 0) refuse_damaged(name_, cause_.data());
    work();
  }

  void read_header() {
    png_set_read_fn(png_, this, on_read);
    png_set_user_limits(png_, PNG_UINT_31_MAX, PNG_UINT_31_MAX);  // Pixels has the limit
    png_set_crc_action(png_, PNG_CRC_ERROR_QUIT, PNG_CRC_ERROR_QUIT);
    png_set_keep_unknown_chunks(png_, PNG_HANDLE_CHUNK_NEVER, nullptr, -1);
    png_set_keep_unknown_chunks(png_, PNG_HANDLE_CHUNK_AS_DEFAULT,
                                reinterpret_cast<png_const_bytep>("eXIf"), 1);
    png_read_info(png_, info_);
    check_pixels(png_get_image_width(png_, info_), png_get_image_height(png_, info_), name_);
    png_set_expand_16(png_);
    png_set_strip_alpha(png_);
    if constexpr (__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__) png_set_swap(png_);
    passes_ = png_set_interlace_handling(png_);
    png_read_update_info(png_, info_);
  }

  void read_rows(Pixels& pixels) {
    for (int pass = 0; pass < passes_; ++pass) {
      for (int y = 0; y < pixels.height; ++y) {
        png_read_row(png_, reinterpret_cast<png_bytep>(pixels.row(y)), nullptr);
      }
    }
    png_read_end(png_, info_);
  }

  static void on_read(png_structp png, png_bytep to, std::size_t size) {
    std::string_view& bytes = static_cast<PngReader*>(png_get_io_ptr(png))->bytes_;
    if (size > bytes.size()) png_error(png, "the file ends early");
    std::memcpy(to, bytes.data(), size);
    bytes.remove_prefix(size);
  }

  static void on_error(png_structp png, png_const_charp message) {
    auto& cause = static_cast<PngReader*>(png_get_error_ptr(png))->cause_;
    std::snprintf(cause.data(), cause.size(), "%s", message);
    png_longjmp(png, 1);
  }

  /// A wrong checksum of the compressed data may come as no more than a warning.
  static void on_warning(png_structp png, png_const_charp message) {
    if (std::strstr(message, "data check") != nullptr ||
        std::strstr(message, "ADLER32") != nullptr) {
      on_error(png, message);
    }
  }

  std::string_view bytes_;
  const std::string& name_;
  std::array<char, 100> cause_{};
  png_structp png_ = nullptr;
  png_infop info_ = nullptr;
  int passes_ = 1;
};

}  // namespace

Pixels decode_png(std::string_view bytes, const std::string& name) {
  return PngReader(bytes, name).read();
}

}  // namespace paraflux
