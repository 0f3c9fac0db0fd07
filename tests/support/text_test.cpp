#include "lib/support/text.h"

#include <cmath>

#include "lib/support/words.h"
#include "tests/support/catch.h"
#include "tests/support/scratch.h"

using namespace paraflux;
using namespace std::string_literals;
using Catch::Contains;

namespace {

template <typename Unit>
std::string bytes_of(const std::basic_string<Unit>& text, bool big_endian) {
  std::string bytes;
  for (const Unit unit : text) {
    for (std::size_t i = 0; i < sizeof unit; ++i) {
      bytes += static_cast<char>(unit >> 8 * (big_endian ? sizeof unit - 1 - i : i));
    }
  }
  return bytes;
}

}  // namespace

TEST_CASE("UTF-16 and UTF-32 decode in both byte orders, with or without a mark") {
  const std::string expected = "name = é€𝜏\nend = 1\n";
  for (const bool big : {false, true}) {
    CHECK(decode_text(bytes_of(u"name = é€𝜏\r\nend = 1\r\n"s, big), "f") == expected);
    CHECK(decode_text(bytes_of(u"\uFEFFname = é€𝜏\nend = 1\n"s, big), "f") == expected);
    CHECK(decode_text(bytes_of(U"name = é€𝜏\nend = 1\n"s, big), "f") == expected);
    CHECK(decode_text(bytes_of(U"\uFEFFname = é€𝜏\nend = 1\n"s, big), "f") == expected);
  }
}

TEST_CASE("Marks, line ends and Windows-1252 become plain UTF-8") {
  CHECK(decode_text("\xEF\xBB\xBFx\r\ny\rz\r\r\n\x1A", "f") == "x\ny\nz\n");
  CHECK(decode_text("\xB0\x43 \x80 \x96 \x9F", "f") == "°C € – Ÿ");
  CHECK(decode_text("", "f").empty());
  CHECK(to_utf8("\xC0\xAF") == "À¯");  // an overlong form is not UTF-8
  CHECK(code_points("aé𝜏") == U"aé𝜏");
}

TEST_CASE("What is not text is refused by name") {
  CHECK_THAT(failure([] { decode_text("\x89PNG\r\n\x1A\n\0\0\0\rIHDR"s, "a.png"); }),
             Contains("a.png") && Contains("not a text file"));
  CHECK_THAT(failure([] { decode_text("\xFF\xFEx\0y"s, "f"); }), Contains("cut short"));
  CHECK_THAT(failure([] { decode_text("\xFF\xFEx\0\0\xD8"s, "f"); }), Contains("not UTF-16"));
}

TEST_CASE("Only a regular file within the limit is read") {
  const Scratch scratch;
  CHECK(read_file(scratch.write("a", "x\0\r\n"s)) == "x\0\r\n"s);
  CHECK_THAT(failure([&] { read_file(scratch / "b"); }), Contains("b: no such file"));
  CHECK_THAT(failure([&] { read_file(scratch.folder()); }), Contains("folder"));
  CHECK_THAT(failure([&] { read_file(scratch / "a", 3); }), Contains("limit"));
  CHECK_THAT(failure([&] { read_file("/dev/zero"); }), Contains("not a regular file"));
}

TEST_CASE("Numbers are read whole, in Fortran's spelling too") {
  CHECK(parse_real(" +1D-3 ") == 1e-3);
  CHECK(parse_real("-.5") == -0.5);
  CHECK(parse_real("1e999") == HUGE_VAL);
  CHECK(parse_real("1e-999") == 0.0);
  for (const char* text : {"", "-", "--1", "+-1", "1,5", "1 2", "1e", "0x10", "d"}) {
    CHECK(!parse_real(text));
  }
}

TEST_CASE("A misspelling finds its word, and an excerpt is one short line") {
  CHECK(nearest_word("Flxu", {"flux", "source"}) == "flux");
  CHECK(!nearest_word("temperature", {"flux", "end"}));
  CHECK(excerpt("a\nb") == "a b");
  CHECK(excerpt(std::string(59, 'x') + "éé") == std::string(59, 'x') + "...");
}
