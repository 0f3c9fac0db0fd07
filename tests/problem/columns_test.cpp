// Dates, columns of wide files, and measurements.
#include <cmath>

#include "lib/problem/table_file.h"
#include "lib/problem/wide_file.h"
#include "tests/support/catch.h"
#include "tests/support/scratch.h"

using namespace paraflux;
using Catch::Contains;
using Catch::StartsWith;
using Reals = std::vector<double>;
using Refusals = std::vector<std::array<const char*, 3>>;

namespace {

TableSettings by_header(const char* text) { return parse_columns(text, "k", {{{"T"}, {"k"}}}); }
Measurements measured(const char* text) { return parse_measurements(text, "k", {"far", "near"}); }

template <typename Reader>
void check_refusals(Reader read, const Refusals& cases) {
  for (const auto& test : cases) {
    INFO(test[0]);
    CHECK_THAT(failure([&] { read(test[0]); }), StartsWith(test[1]) && Contains(test[2]));
  }
}

}  // namespace

TEST_CASE("Dates are seconds since the earliest row") {
  // Over a leap day: 2 days and 13.5 hours.
  for (const char* text : {
           "date,rain\n2024-02-28,1\n2024-03-01T13:30,2",
           "2024-03-01 13:30:00;2\n2024-02-28 00:00:00;1",
           "2024-02-28 00:00 1\n2024-03-01 13:30 2",
           "2024-02-28T00:00Z,1\n2024-03-01T15:00:00+01:30,2",
           "20240227T24,1\n20240301T133000,2",
           "28.02.2024;1,0\n01.03.2024 13:30;2,0",
           "2/28/2024 12:00 AM,1\n3/1/2024 1:30 PM,2",
           "28/02/2024,1\n01/03/2024 13:30,2",
           "28-Feb-2024,1\n\"March 1, 2024 13:30\",2",
       }) {
    INFO(text);
    const TableSettings table = parse_table(text, "k");
    CHECK(table.x == Reals{0, 221400});
    CHECK(table.y == Reals{1, 2});
  }
  CHECK(parse_table("1970-01-01,0\n2001-09-09T01:46:40,1", "k").x[1] == 1e9);
  CHECK(parse_table("1900-02,0\n1900-03,1", "k").x[1] == 28 * 86400);
  CHECK(parse_table("2024-01-01T00:00:00,0\n2024-01-01T00:00:00.001,1", "k").x[1] == 0.001);
  CHECK(parse_table("06:00,0\n06:30:10,1", "k").x[1] == 1810);
  CHECK(parse_table("Date,2024-01-01\n2024-01-01 12:00,run\n5,0\n6,1", "k").x == Reals{5, 6});
}

TEST_CASE("A date that could be misread is refused with its line") {
  check_refusals([](const char* text) { parse_table(text, "k"); },
                 {{"2023-02-28,0\n2023-02-29,1\n2023-03-01,1", "k:2:", "date"},
                  {"01/02/2024,0\n01/03/2024,1", "k:1:", "ambiguous"},
                  {"2024-01-01T00:00Z,0\n2024-01-02T00:00,1", "k:2:", "time zone"},
                  {"2024-01-01,0\n2024-01-02,0\n5,1", "k:3:", "dates throughout"},
                  {"2/25/24,0\n2/26/24,1", "k:1:", "2024-02-25"}});
}

TEST_CASE("Columns are found by their headers, however the file was saved") {
  for (const char* text : {
           "T,rho,k\n0,7,1.5\n10,,2.5",
           "Steel, 12 samples\nk;name;T\nW/(m K);;°C\n1,5;No#1;0\n2,5;a, b;10\n;c;\nSource: us",
           "# T rho k\n0 7 1.5\n10 8 2.5 # last",
           "T [C]  rho [kg m-3]  k [W/(m K)]\n0 7 1.5\n10 8 2.5",
           "T (K)\trho\tK\n0\t\t1.5\n10\t8\t2.5",
           "T\t\trho\tk\n0\t7\t\t\t1.5\n10\t8\t2.5",
           "t,T,k\n2024-01-01,0,1.5\n2024-01-02,10,2.5",
           ",\"T\",\"k\"\n1,\"0\",\"1,5\"\n2,\"10\",\"2,5\"",
       }) {
    INFO(text);
    const TableSettings table = by_header(text);
    CHECK(table.x == Reals{0, 10});
    CHECK(table.y == Reals{1.5, 2.5});
  }
  const TableSettings table =
      parse_columns("a,b,c\n1,2,2024-01-01\n3,4,2024-01-02", "k", {{{"", 3}, {"", 1}}});
  CHECK((table.x == Reals{0, 86400} && table.y == Reals{1, 3}));
}

TEST_CASE("A wide file that could be misread is refused") {
  check_refusals(by_header, {{"T,rho,kk\n0,1,2\n1,2,3", "k:", "T, rho, kk"},
                             {"T,k,k\n0,1,2\n1,2,3", "k:1:", "both headed"},
                             {"T,rho,k\n0,1,5,2\n1,2,3", "k:2:", "semicolons"},
                             {"T rho k\n0 1 2\n1 3", "k:3:", "empty cell"},
                             {"T,rho,k\n0,1,2\n1,2,\n2,3,4", "k:3:", "column 3 is empty"},
                             {"T,rho,k\nO,1,2\n1,2,3\n2,3,4", "k:2:", "'O'"},
                             {"T,rho,k\n0,1,2\n1,2,#NUM!", "k:3:", "#NUM!"},
                             {"T,rho,k\n0,1,2\nmore\n1,2,3", "k:3:", "'more'"}});
}

TEST_CASE("Measurements keep their gaps, and are put in order of time") {
  for (const char* text : {
           "t,near,far\n1,0.5,\n2,,4\n2,1.5,3",
           "Test 7\ntime (s);near [m];far [m];remark\n2;n/a;4;ok\n2;1,5;3\n1;0,5;#N/A\n",
           "t\tnear\tfar\n1\t0.5\n2\t\t4\n2\t1.5\t3",
           "# t near far\n1 0.5 nan\n2 - 4\n2 1.5 3",
       }) {
    INFO(text);
    const Measurements data = measured(text);
    CHECK(data.times == Reals{1, 2, 2});
    CHECK(data.names == std::vector<std::string>{"near", "far"});
    CHECK(fmt::format("{} {}", fmt::join(data.columns.at(0), " "),
                      fmt::join(data.columns.at(1), " ")) == "0.5 nan 1.5 nan 4 3");
  }
  check_refusals(measured, {{"t,naer\n1,2", "k:1:", "Did you mean near?"},
                            {"t,near,depth\n1,2,3", "k:1:", "'depth' names no report"},
                            {"1,2\n3,4", "k:", "no header"},
                            {"t;near\n1;2;3", "k:1:", "column 3"},
                            {"t,near\n1,2\n,3", "k:3:", "column 1 is empty"},
                            {"t,near\n1,2\n2,<0.1", "k:3:", "not a number"}});
}

TEST_CASE("A cell in quotes may hold line breaks, but a lone quote takes no row away") {
  for (const char* text : {"\"T\n(C)\",k,note\n0,1,\"dry,\n\"\"as new\"\"\"\n1,2,\n2,3,\"wet\"",
                           "0,1,\"\n1,2,\"\n2,3,2\" pipe", "0,1,\"open\n1,2,\"\n2,3,\"shut\""}) {
    INFO(text);
    CHECK(parse_columns(text, "k", {{{"", 1}, {"", 2}}}).y == Reals{1, 2, 3});
  }
  CHECK_THAT(failure([] {
               parse_measurements("far,near\n1,2\n3,4", "k", {"near", "far"});
             }),
             Contains("k:1: the first column must be the time"));
}
