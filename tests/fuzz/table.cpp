// Fuzzes the table reader, and with it the decoding of text.

#include <cmath>

#include "lib/problem/table_file.h"
#include "tests/fuzz/target.h"

int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace paraflux::fuzz;
  return read_or_refuse([&] {
    const auto table = paraflux::parse_table(as_bytes(data, size), input_name);
    require(!table.x.empty() && table.x.size() == table.y.size(), "each x has its y");
    for (std::size_t i = 0; i < table.x.size(); ++i) {
      require(std::isfinite(table.x[i]) && std::isfinite(table.y[i]), "points are finite");
      require(i == 0 || table.x[i - 1] < table.x[i], "x rises");
    }
  });
}
