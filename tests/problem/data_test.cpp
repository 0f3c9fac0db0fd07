#include <stb_image_write.h>

#include "lib/problem/image.h"
#include "lib/problem/table_file.h"
#include "tests/support/catch.h"
#include "tests/support/scratch.h"

using namespace paraflux;
using namespace std::string_literals;
using Catch::Contains;
using Catch::StartsWith;
using Reals = std::vector<double>;

TEST_CASE("A table reads the same however it was saved") {
  for (const char* text : {
           "-20,1.5\n0.5,0.25\n1200,3",
           "\xEF\xBB\xBFT,k\r\n-20,1.5\r\n0.5,0.25\r\n1200,3\r\n",
           "sep=;\nLeitf\xE4higkeit 2024\nT;k\n\xB0\x43;W/(m K)\n-20;1,5\n;\n0,5;0,25\n1.200;3\n",
           "−20;1,5\n0,5;0,25\n1\u00A0200,0;3\n",
           "Table 1\n  -20   1,5\n  0,5  0,25\n\n 1200\t3\n",
           "t\trate\ns\t1/s\n-20\t\t1.5\n0.5\t0.25\n1200\t3\n",
           "1200, 3\n.5, 0.25\n-20., +1.5\n",
           "-2.0D+01 1.5d0\n5E-1 0.25+000\n0.12+004 3 ! measured\n",
           "\"T, in C\",\"k\"\n\"-20\",\"1,5\"\n\"0,5\",\"0,25\"\n\"1200\",\"3\"\n",
           "-20,1.5\n0.5,0.25\n\"1,200\",3\n",
           ",T,k,\n,-20,1.5,\n,0.5,0.25,checked\n,1200,3,\nSource: page 12\n",
           "# 1,2\n-20,1.5\n% 3,4\n0.5,0.25\n0.5,0.25\n1200,3 # last\n",
           "| T | k |\n|---|---|\n| -20 | 1.5 |\n| 0.5 | 0.25 |\n| 1200 | 3 |\n",
           "2024 measurements of steel\n-20 1.5\n0.5 0.25\n1200 3\n",
       }) {
    INFO(text);
    const TableSettings table = parse_table(text, "k.csv");
    CHECK(table.x == Reals{-20, 0.5, 1200});
    CHECK(table.y == Reals{1.5, 0.25, 3});
  }
}

TEST_CASE("Three decimals follow the custom of the separator") {
  CHECK(parse_table("0,1.125\n1,2.250", "k").y == Reals{1.125, 2.25});
  CHECK(parse_table("0;1,125\n1;2,250", "k").y == Reals{1.125, 2.25});
  CHECK(parse_table("0;0.5\n1;2.250", "k").y == Reals{0.5, 2.25});
}

TEST_CASE("A table that could be misread is refused with the line and the cause") {
  const std::vector<std::array<const char*, 3>> cases = {
      {"0;1.125\n1;2.250", "k:1:", "ambiguous"},
      {"0\t1\n1,200\t2", "k:2:", "ambiguous"},
      {"0;0.5\n1;1,500", "k:2:", "ambiguous"},
      {"0;1,5\n1;2.5", "k:1:", "decimal point"},
      {"0,5,1,5\n1,5,2,5", "k:1:", "semicolons"},
      {"0,1,2\n1,2,3", "k:1:", "3 columns"},
      {"x,y\nO,1\n1,2\n2,3", "k:2:", "'O'"},
      {"0,1\n1,2\n2,n/a", "k:3:", "'n/a'"},
      {"0,1\n1,2\n#N/A,3", "k:3:", "#N/A"},
      {"0,1\n1,\n2,3", "k:2:", "one number"},
      {"0;1\n1,2\n2,3\n3,4", "k:1:", "'0;1'"},
      {"0,1,\n1,,2\n", "k:2:", "other columns"},
      {"0,1\n1,2\nsecond table\n3,4", "k:3:", "not a number"},
      {"0,1\n1,nan", "k:2:", "finite"},
      {"0,1\n1,1e999", "k:2:", "finite"},
      {"0,1\n2,2\n1,3", "k:3:", "rise throughout"},
      {"0,1\n1,2\n1,3", "k:3:", "two values"},
      {"y,x\n0,1\n1,2", "k:1:", "first column"},
      {"0,1", "k:1:", "two points"},
      {"x,y", "k:", "no row"},
      {"PK\3\4", "k:", "CSV"}};
  for (const auto& test : cases) {
    INFO(test[0]);
    CHECK_THAT(failure([&] { parse_table(test[0], "k"); }),
               StartsWith(test[1]) && Contains(test[2]));
  }
}

TEST_CASE("An image becomes grey levels from the bottom row up") {
  const Scratch scratch;
  const unsigned char grey[] = {0, 51, 102, 153, 204, 255};
  stbi_write_png((scratch / "a.png").c_str(), 3, 2, 1, grey, 3);
  stbi_write_bmp((scratch / "a.bmp").c_str(), 3, 2, 1, grey);
  scratch.write("text.pgm", "P2\n# a remark\n3 2\n5\n0 1 2\n3 4 5");
  scratch.write("wide.pgm", "P5 3 2 1280\n\0\0\1\0\2\0\3\0\4\0\5\0"s);
  for (const char* name : {"a.png", "a.bmp", "text.pgm", "wide.pgm"}) {
    const FieldSettings field = read_image(scratch / name);
    CHECK((field.width == 3 && field.height == 2));
    CHECK(field.values == Reals{0.6, 0.8, 1, 0, 0.2, 0.4});
  }
  CHECK_THAT(parse_image("P3 3 1 1 1 0 0 0 1 0 0 0 1", "i").values,
             Catch::Matchers::Approx(Reals{0.299, 0.587, 0.114}));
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
