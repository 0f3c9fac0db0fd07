#include "lib/problem/image.h"

#include "lib/support/text.h"
#include "tests/support/catch.h"
#include "tests/support/scratch.h"

using namespace paraflux;
using namespace std::string_literals;
using Catch::Contains;
using Reals = std::vector<double>;

namespace {

std::string bytes_of(const std::string& name) {
  return read_file(PARAFLUX_SOURCE_DIR "/tests/problem/images/" + name);
}

/// The six greys that all samples show.
void check_greys(const std::string& bytes, double margin = 0) {
  const FieldSettings field = parse_image(bytes, "i");
  CHECK((field.width == 3 && field.height == 2));
  CHECK_THAT(field.values,
             Catch::Matchers::Approx(Reals{0.6, 0.8, 1, 0, 0.2, 0.4}).epsilon(0).margin(margin));
}

std::string little_endian(const std::vector<int>& values) {
  std::string bytes;
  for (const unsigned value : values) {
    for (int i = 0; i < 4; ++i) bytes += static_cast<char>(value >> (8 * i));
  }
  return bytes;
}

/// 3 pixels wide. `table` is the palette, or the masks.
std::string bmp(int height, int bits, int compression, const std::vector<int>& table,
                const std::string& data) {
  const int start = 54 + 4 * static_cast<int>(table.size());
  return "BM" +
         little_endian({0, 0, start, 40, 3, height, bits << 16 | 1, compression, 0, 0, 0, 0, 0}) +
         little_endian(table) + data;
}

std::vector<std::string> packed_bitmaps() {
  const std::vector<int> greys = {0, 0x333333, 0x666666, 0x999999, 0xCCCCCC, 0xFFFFFF};
  return {bmp(2, 8, 1, greys, "\0\3\3\4\5\0\0\0\0\2\1\0\1\1\1\2\0\1"s),
          bmp(2, 4, 2, greys, "\0\3\x34\x50\0\0\1\0\2\x12\0\1"s),
          bmp(-2, 4, 0, greys, "\x01\x20\0\0\x34\x50"s),
          bmp(2, 16, 3, {0xF00, 0xF0, 0xF}, "\x99\x09\xCC\x0C\xFF\x0F\0\0\0\0\x33\x03\x66\x06"s)};
}

}  // namespace

TEST_CASE("An image becomes grey levels from the bottom row up") {
  for (const char* name :
       {"L.png", "LA.png", "P.png", "RGB.png", "RGBA.png", "P.bmp", "RGB.bmp", "RGBA.bmp"}) {
    CAPTURE(name);
    check_greys(bytes_of(name));
  }
  for (const std::string& bytes : packed_bitmaps()) check_greys(bytes);
  for (const char* name : {"progressive.jpg", "CMYK.jpg"}) check_greys(bytes_of(name), 0.01);
  check_greys("P2\n# a remark\n3 2\n5\n0 1 2\n3 4 5");
  check_greys("P5 3 2 1280\n\0\0\1\0\2\0\3\0\4\0\5\0"s);
  CHECK_THAT(parse_image("P3 3 1 1 1 0 0 0 1 0 0 0 1", "i").values,
             Catch::Matchers::Approx(Reals{0.299, 0.587, 0.114}));
}

TEST_CASE("A photo is turned as its EXIF data say") {
  for (int turn = 2; turn <= 8; ++turn) {
    CAPTURE(turn);
    check_greys(bytes_of("turned" + std::to_string(turn) + ".jpg"), 0.01);
  }
  check_greys(bytes_of("turned6.png"));
}

TEST_CASE("No image that is cut short is accepted") {
  std::vector<std::string> files = packed_bitmaps();
  for (const char* name : {"P.png", "RGBA.bmp", "turned6.jpg", "progressive.jpg"})
    files.push_back(bytes_of(name));
  for (const std::string& bytes : files) {
    int accepted = 0;
    for (std::size_t size = 0; size < bytes.size(); ++size) {
      accepted += failure([&] { parse_image(bytes.substr(0, size), "i"); }).rfind("i: ", 0) != 0;
    }
    CHECK(accepted == 0);
  }
}

TEST_CASE("A PNG with any byte changed is refused") {
  const std::string good = bytes_of("turned6.png");
  int accepted = 0;
  for (std::size_t at = 0; at < good.size(); ++at) {
    std::string bad = good;
    bad[at] = static_cast<char>(bad[at] ^ 4);
    accepted += failure([&] { parse_image(bad, "i"); }).rfind("i: ", 0) != 0;
  }
  CHECK(accepted == 0);
}

TEST_CASE("A 16-bit PNG keeps all its bits") {
  // Two pixels, 1 and 40000.
  const std::string png =
      "\x89\x50\x4E\x47\x0D\x0A\x1A\x0A\x00\x00\x00\x0D\x49\x48\x44\x52\x00\x00\x00\x02\x00\x00"
      "\x00\x01\x10\x00\x00\x00\x00\x81\xD9\xFC\x15\x00\x00\x00\x0D\x49\x44\x41\x54\x78\x9C\x63"
      "\x60\x60\x9C\xE3\x00\x00\x01\x80\x00\xDE\xFD\xE2\xC5\x61\x00\x00\x00\x00\x49\x45\x4E\x44"
      "\xAE\x42\x60\x82"s;
  CHECK(parse_image(png, "i").values == Reals{1 / 65535.0, 40000 / 65535.0});
  CHECK_THAT(failure([&] { parse_image(png.substr(0, 45), "i.png"); }),
             Contains("i.png: the image is damaged"));
}

TEST_CASE("The size in an image's header is not trusted") {
  CHECK_THAT(failure([] { parse_image("P5 99999 99999 255\n", "i"); }), Contains("99999 by 99999"));
  CHECK_THAT(failure([] { parse_image("P5 5000 5000 255\nab", "i"); }), Contains("cut short"));
  CHECK_THAT(failure([] { parse_image("II*", "i"); }), Contains("save it as PNG"));
}
