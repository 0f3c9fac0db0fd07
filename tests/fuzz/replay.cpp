// Stands in for libFuzzer: gives a target each file of the folders that the arguments name.

#include <filesystem>
#include <vector>

#include "tests/fuzz/target.h"

int main(int argc, char** argv) {
  int count = 0;
  for (int i = 1; i < argc; ++i) {
    for (const auto& file : std::filesystem::directory_iterator(argv[i])) {
      std::fprintf(stderr, "%s\n", file.path().c_str());
      const std::string bytes = paraflux::read_file(file.path());
      const std::vector<std::uint8_t> exact(bytes.begin(), bytes.end());  // no terminator to read
      LLVMFuzzerTestOneInput(exact.data(), exact.size());
      ++count;
    }
  }
  paraflux::fuzz::require(count > 0, "there are inputs");
}
