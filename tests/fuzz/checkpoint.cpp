// Fuzzes the checkpoint reader: on the input as it is, and with its size and checksum repaired.

#include "lib/io/checkpoint.h"

#include <zlib.h>

#include "tests/fuzz/target.h"

namespace paraflux::fuzz {
namespace {

constexpr std::size_t word = 8;

void overwrite(std::string& bytes, std::size_t at, std::uint64_t value) {
  for (std::size_t i = 0; i < word; ++i) bytes[at + i] = static_cast<char>(value >> 8 * i);
}

void check_checkpoint(std::string_view bytes) {
  const Checkpoint checkpoint = parse_checkpoint(bytes, input_name);
  const std::string written = encode_checkpoint(checkpoint);
  require(written.size() == bytes.size(), "every byte was read");
  require(encode_checkpoint(parse_checkpoint(written, input_name)) == written,
          "what is written is read back");
  for (const auto& entry : checkpoint.arrays) {
    read_or_refuse([&] { require(checkpoint.count(entry.first) >= 0, "no count is negative"); });
  }
  Grid segment;
  segment.dimension = segment.degree = 1;
  segment.coordinates = {0, 1};
  segment.cells = {0, 1};
  check_belongs_to(checkpoint, segment);
}

}  // namespace
}  // namespace paraflux::fuzz

int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace paraflux::fuzz;
  read_or_refuse([&] { check_checkpoint(as_bytes(data, size)); });
  if (size < 4 * word) return 0;
  std::string bytes(as_bytes(data, size));
  overwrite(bytes, 2 * word, size);
  overwrite(bytes, size - word,
            crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), size - word));
  return read_or_refuse([&] { check_checkpoint(bytes); });
}
