#include "lib/problem/table_file.h"
#include "tests/support/catch.h"
#include "tests/support/scratch.h"

using namespace paraflux;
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
