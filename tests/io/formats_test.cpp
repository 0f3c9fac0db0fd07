#include <sys/wait.h>
#include <zlib.h>

#include <cmath>

#include "lib/io/checkpoint.h"
#include "lib/io/csv.h"
#include "lib/io/series.h"
#include "lib/io/vtu.h"
#include "lib/support/text.h"
#include "tests/io/full_disk.h"
#include "tests/io/grids.h"
#include "tests/support/catch.h"
#include "tests/support/scratch.h"

using namespace paraflux;
using namespace std::string_literals;
using Catch::Contains;
using Catch::StartsWith;
namespace fs = std::filesystem;

namespace {

const Grid segment = {1, 1, {0, 0.1, 1}, {0, 1, 1, 2}, {0, 0}};

/// Of `segment`, with t = 0.5 and u = 1, 2, 3. Made from docs/checkpoints.md by another program.
const std::string format_1 =
    "\x50\x46\x4C\x55\x58\x43\x4B\x50\x01\x00\x00\x00\x00\x00\x00\x00\xC2\x00\x00\x00\x00\x00"
    "\x00\x00\x01\x00\x00\x00\x00\x00\x00\x00\x01\x00\x00\x00\x00\x00\x00\x00\x03\x00\x00\x00"
    "\x00\x00\x00\x00\x02\x00\x00\x00\x00\x00\x00\x00\xCC\xF9\x72\x92\x00\xCA\x59\x94\x05\x00"
    "\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\xF0\x3F\x66\x66\x66\x66\x26\x5C\xD6\xBF"
    "\x9A\x99\x99\x99\x99\xA0\xE8\xBF\xCD\xCC\xCC\xCC\xCC\x95\xE4\xBF\x33\x33\x33\x33\x33\x0C"
    "\xC9\x3F\x02\x00\x00\x00\x00\x00\x00\x00\x01\x00\x00\x00\x00\x00\x00\x00\x74\x01\x00\x00"
    "\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\xE0\x3F\x01\x00\x00\x00\x00\x00\x00\x00\x75"
    "\x03\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\xF0\x3F\x00\x00\x00\x00\x00\x00"
    "\x00\x40\x00\x00\x00\x00\x00\x00\x08\x40\xAD\x21\x2E\x09\x00\x00\x00\x00"s;

std::string with_checksum(std::string bytes) {
  const std::size_t end = bytes.size() - 8;
  const uLong sum = crc32(0, reinterpret_cast<const Bytef*>(bytes.data()), end);
  for (int i = 0; i < 4; ++i) bytes[end + i] = static_cast<char>(sum >> 8 * i);
  return bytes;
}

}  // namespace

TEST_CASE("Nodes are written in round-trip digits") {
  const Scratch scratch;
  write_nodes(scratch / "u", segment, {0.1 + 0.2, -1e-300, 5});
  CHECK(read_file(scratch / "u") == "x,u\n0,0.30000000000000004\n0.1,-1e-300\n1,5\n");
  write_nodes(scratch / "u", {4, 1, {1, 2, 3, 4}, {}, {}}, {5});
  CHECK(read_file(scratch / "u") == "x1,x2,x3,x4,u\n1,2,3,4,5\n");
  write_nodes(scratch / "u", {1, 1, {0, 1}, {}, {}, {"c", "T"}}, {1, 2, 3, 4});
  CHECK(read_file(scratch / "u") == "x,c,T\n0,1,2\n1,3,4\n");
}

TEST_CASE("Names stay plain text in a history") {
  const Scratch scratch;
  const History history(scratch / "h", {"a,b", "say \"x\"", "=1+1", "é"});
  CHECK(read_file(scratch / "h") == "t,\"a,b\",\"say \"\"x\"\"\",'=1+1,é\n");
}

TEST_CASE("A resumed history keeps its first rows, and no torn one") {
  const Scratch scratch;
  const std::string killed = "t,a\n0,1\n1,2\n2,3\n3,4.1";
  History(scratch.write("h", killed), {"a"}, 2).append(2, {7});
  CHECK(read_file(scratch / "h") == "t,a\n0,1\n1,2\n2,7\n");
  CHECK(History(scratch.write("h", killed), {"a"}, 9).size() == 3);
  CHECK_THAT(failure([&] { History(scratch / "h", {"b"}, 1); }), Contains("columns"));
  CHECK(read_file(scratch / "h") == "t,a\n0,1\n1,2\n2,3\n");
  CHECK(History(scratch / "absent", {"a"}, 2).size() == 0);

  History history(scratch / "h", {"a"});
  history.append(0, {1});
  CHECK_THAT(on_full_disk(12, [&] { history.append(1, {2.125}); }), Contains("cannot be written"));
  CHECK((read_file(scratch / "h") == "t,a\n0,1\n" && history.size() == 1));
}

TEST_CASE("A resumed series equals an unbroken one") {
  const Scratch unbroken, broken;
  const auto run = [](const Scratch& scratch, int from, int to) {
    Series series(scratch / "s.pvd", from);
    CHECK(series.size() == from);
    for (int i = from; i < to; ++i) series.append(0.1 * i, segment, {1, 2, 1.0 * i});
    series.sync();
  };
  run(unbroken, 0, 3);
  run(broken, 0, 5);
  broken.write("s_000005.vtu", "written, but not listed");
  run(broken, 2, 3);
  CHECK(broken.files() == 4);
  for (const char* name : {"s.pvd", "s_000001.vtu", "s_000002.vtu"}) {
    CHECK(read_file(broken / name) == read_file(unbroken / name));
  }
  Series series(broken / "s.pvd", 3);
  CHECK_THAT(on_full_disk(600, [&] { series.append(1, segment, {1, 2, 3}); }), Contains(".vtu"));
  CHECK(read_file(broken / "s.pvd") == read_file(unbroken / "s.pvd"));
  CHECK((series.size() == 3 && broken.files() == 4));
}

TEST_CASE("Lagrange nodes are in the order that VTK 9.1 gives for its tetrahedron") {
  std::string digits;
  for (const LatticePoint& node : vtk_lattice(3, 4)) {
    digits += fmt::format("{}{}{} ", node[1], node[2], node[3]);
  }
  CHECK(digits ==
        "000 400 040 004 100 200 300 310 220 130 030 020 010 001 002 003 301 202 "
        "103 031 022 013 101 201 102 121 112 211 011 012 021 110 120 210 111 ");
}

TEST_CASE("meshio reads the series back in every dimension and degree, as its mesh changes") {
  const Scratch scratch;
  for (int d = 1; d <= 3; ++d) {
    for (int degree = 1; degree <= max_degree; ++degree) {
      Series series(scratch / fmt::format("{}{} <a & \"é\">.pvd", d, degree));
      for (const double time : {0.0, 1.0 / 3}) {
        const int later = d == 3 && degree == 1 ? 18 : 2;  // 18 fills more than a block
        Grid grid = cube_grid(d, degree, time == 0 ? 1 : later);
        grid.unknowns = {"u", "<v>"};
        grid.coordinates.resize(grid.coordinates.size() + d, 7);  // a node of no cell
        std::vector<double> values;
        for (const double u : at_nodes(grid, [&](const double* x) {
               return time + x[0] + (d > 1 ? 2 * x[1] : 0) + (d > 2 ? 3 * x[2] : 0);
             })) {
          values.insert(values.end(), {u, -u});
        }
        series.append(time, grid, values);
      }
    }
  }
  const std::string command =
      fmt::format("/usr/bin/python3 '{}/tests/io/read_series.py' '{}' {}", PARAFLUX_SOURCE_DIR,
                  scratch.folder().string(), 3 * max_degree);
  const int status = std::system(command.c_str());
  if (WEXITSTATUS(status) == 77 || WEXITSTATUS(status) == 127) SKIP_WITHOUT_TOOL("python3-meshio");
  CHECK(status == 0);
}

TEST_CASE("The index of a long series is whole after each entry, and costs linear bytes") {
  const auto bytes_written = [] {
    std::ifstream counters("/proc/self/io");
    std::string name;
    double value = 0;
    while (counters >> name >> value && name != "wchar:") continue;
    return value;
  };
  const Scratch scratch;
  const fs::path path = scratch / "s.pvd";
  const double before = bytes_written();
  Collection collection(path, {});
  for (std::size_t count = 1; count <= 4000; ++count) {
    collection.append({std::to_string(count), "s.vtu"});
    if (count > 300 && count % 500 != 0) continue;
    REQUIRE(Collection::read(path).size() == count);
    REQUIRE_THAT(read_file(path), Catch::EndsWith("</Collection>\n</VTKFile>\n"));
  }
  const std::string text = read_file(path);
  for (std::size_t end = 4096; end < text.rfind("<DataSet"); end += 4096) {
    CHECK(text[end - 1] == '\n');  // no entry lies in two pages
  }
  const Collection resumed(scratch / "t.pvd", Collection::read(path));
  CHECK(read_file(scratch / "t.pvd") == text);
  if (bytes_written() == before) SKIP("the kernel does not count written bytes");
  CHECK(bytes_written() - before < 10.0 * text.size());  // rewriting each time gives 2000
}

TEST_CASE("A checkpoint names its unknowns, and holds other grids") {
  Grid system = segment, swapped = segment;
  system.unknowns = {"c", "θ"};
  swapped.unknowns = {"θ", "c"};
  Checkpoint saved = {fingerprint(system), {}, ""};
  saved.put_grid("earlier", system);
  const std::string bytes = encode_checkpoint(saved);
  Checkpoint read = parse_checkpoint(bytes, "c");
  CHECK((bytes[8] == 2 && belongs_to(read, system) && !belongs_to(read, segment)));
  CHECK_THAT(failure([&] { check_belongs_to(read, swapped); }), Contains("unknowns c, θ"));
  CHECK(belongs_to(read, read.grid("earlier")));
  read.arrays["earlier.cells"][3] = 3;
  CHECK_THAT(failure([&] { read.grid("earlier"); }), Contains("unsound"));
}

TEST_CASE("Format 1 of the checkpoint is read and written as documented") {
  const Checkpoint read = parse_checkpoint(format_1, "c");
  CHECK((read.scalar("t") == 0.5 && read.array("u", 3) == std::vector<double>{1, 2, 3}));
  CHECK(belongs_to(read, segment));
  CHECK_THAT(failure([&] { read.array("u", 4); }), StartsWith("c: ") && Contains("3 values"));
  CHECK_THAT(failure([&] { read.scalar("v"); }), Contains("no entry 'v'"));
  CHECK_THAT(failure([&] { read.count("t"); }), Contains("no count"));
  const Scratch scratch;
  write_checkpoint(scratch / "c", read);
  CHECK(read_file(scratch / "c") == format_1);
  CHECK(read_checkpoint(scratch / "c").arrays == read.arrays);
}

TEST_CASE("Every cut and every changed byte of a checkpoint is refused by name") {
  const auto refusal = [](const std::string& bytes) {
    return failure([&] { parse_checkpoint(bytes, "c.ckp"); });
  };
  for (std::size_t at = 0; at < format_1.size(); ++at) {
    REQUIRE_THAT(refusal(format_1.substr(0, at)), StartsWith("c.ckp") && Contains("cut short"));
    std::string bytes = format_1;
    bytes[at] ^= 0x10;
    REQUIRE_THAT(refusal(bytes), StartsWith("c.ckp"));
  }
  CHECK_THAT(refusal("[mesh]"), Contains("not a paraflux checkpoint"));
  std::string newer = format_1, boastful = format_1;
  newer[8] = 3;
  boastful[71] = 0x20;  // 2^61 more moments, whose bytes would wrap around
  CHECK_THAT(refusal(with_checksum(newer)), Contains("newer"));
  CHECK_THAT(refusal(with_checksum(boastful)), Contains("past the end"));
}

TEST_CASE("A checkpoint knows its mesh through round-off and any order of the cells") {
  const Grid grid = cube_grid(2, 2, 20);
  const Checkpoint checkpoint = {fingerprint(grid), {}, "c"};
  const auto refusal = [&](const Grid& other) {
    return failure([&] { check_belongs_to(checkpoint, other); });
  };
  Grid same = grid, moved = grid, joined = grid, mirrored = grid;
  std::reverse(same.cells.begin(), same.cells.end());
  for (double& x : same.coordinates) x *= 1 + 1e-14;
  CHECK(belongs_to(checkpoint, same));
  moved.coordinates[777] += 1e-7;
  std::swap(joined.cells[0], joined.cells[100]);
  for (double& x : mirrored.coordinates) x = 1 - x;
  CHECK_THAT(refusal(moved), Contains("lie elsewhere"));
  CHECK_THAT(refusal(mirrored), Contains("lie elsewhere"));
  CHECK_THAT(refusal(joined), Contains("other nodes"));
  CHECK_THAT(refusal(cube_grid(2, 1, 40)), StartsWith("c: ") && Contains("degree 1"));
}
