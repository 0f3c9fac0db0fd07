// JPEG, through libjpeg.

#include <algorithm>
#include <array>
#include <csetjmp>
#include <cstdio>  // jpeglib.h needs FILE

// clang-format off
#include <jpeglib.h>
#include <jerror.h>
// clang-format on

#include "lib/problem/pixels.h"

namespace paraflux {
namespace {

using namespace std::string_view_literals;

/// libjpeg leaves by longjmp, so the work that calls it holds nothing with a destructor.
class JpegReader {
 public:
  explicit JpegReader(const std::string& name) : name_(name) {
    jpeg_.err = jpeg_std_error(&errors_);
    jpeg_.client_data = this;
    errors_.error_exit = on_error;
    errors_.emit_message = on_message;
  }
  JpegReader(const JpegReader&) = delete;
  JpegReader& operator=(const JpegReader&) = delete;
  ~JpegReader() { jpeg_destroy_decompress(&jpeg_); }

  Pixels read(std::string_view bytes) {
    attempt([&] {
      jpeg_create_decompress(&jpeg_);
      jpeg_mem_src(&jpeg_, reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size());
      jpeg_save_markers(&jpeg_, JPEG_APP0 + 1, 0xFFFF);
      jpeg_read_header(&jpeg_, TRUE);
    });
    Pixels pixels(jpeg_.image_width, jpeg_.image_height, jpeg_.num_components == 1 ? 1 : 3, name_);
    pixels.exif = exif();
    attempt([&] { jpeg_start_decompress(&jpeg_); });
    std::vector<JSAMPLE> row(static_cast<std::size_t>(pixels.width) * jpeg_.output_components);
    for (int y = 0; y < pixels.height; ++y) {
      JSAMPROW start = row.data();
      attempt([&] { jpeg_read_scanlines(&jpeg_, &start, 1); });
      copy_row(row, pixels.row(y));
    }
    return pixels;
  }

 private:
  template <typename Work>
  void attempt(const Work& work) {
    if (setjmp(exit_) != 0) refuse_damaged(name_, cause_.data());
    work();
  }

  std::string_view exif() const {
    constexpr std::string_view label = "Exif\0\0"sv;
    for (jpeg_saved_marker_ptr mark = jpeg_.marker_list; mark != nullptr; mark = mark->next) {
      const std::string_view data(reinterpret_cast<const char*>(mark->data), mark->data_length);
      if (data.substr(0, label.size()) == label) return data.substr(label.size());
    }
    return {};
  }

  /// Adobe's programs store the four inks of print inverted.
  void copy_row(const std::vector<JSAMPLE>& row, std::uint16_t* to) const {
    if (jpeg_.output_components == 1 || jpeg_.output_components == 3) {
      std::copy(row.begin(), row.end(), to);
      return;
    }
    if (jpeg_.output_components != 4) refuse_damaged(name_, "its colours are of an unknown kind");
    const auto paper = [&](std::size_t i) {
      return jpeg_.saw_Adobe_marker ? row[i] : 255 - row[i];
    };
    for (std::size_t i = 0; i < row.size(); i += 4) {
      for (std::size_t ink = 0; ink < 3; ++ink) *to++ = (paper(i + ink) * paper(i + 3) + 127) / 255;
    }
  }

  static void on_error(j_common_ptr jpeg) {
    auto* reader = static_cast<JpegReader*>(jpeg->client_data);
    jpeg->err->format_message(jpeg, reader->cause_.data());
    std::longjmp(reader->exit_, 1);
  }

  /// After most warnings, libjpeg makes up the pixels that it lacks.
  static void on_message(j_common_ptr jpeg, int level) {
    const int code = jpeg->err->msg_code;
    const bool is_harmless = code == JWRN_EXTRANEOUS_DATA || code == JWRN_JFIF_MAJOR ||
                             code == JWRN_ADOBE_XFORM || code == JWRN_NOT_SEQUENTIAL;
    if (level < 0 && !is_harmless) on_error(jpeg);
  }

  const std::string& name_;
  jpeg_decompress_struct jpeg_{};
  jpeg_error_mgr errors_{};
  std::jmp_buf exit_{};
  std::array<char, JMSG_LENGTH_MAX> cause_{};
};

}  // namespace

Pixels decode_jpeg(std::string_view bytes, const std::string& name) {
  return JpegReader(name).read(bytes);
}

}  // namespace paraflux
