// What the fuzz targets share: their entry point, and what they demand of a refusal.
#pragma once

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <string_view>

#include "lib/support/error.h"
#include "lib/support/text.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size);

namespace paraflux::fuzz {

constexpr const char* input_name = "input";

inline std::string_view as_bytes(const std::uint8_t* data, std::size_t size) {
  return {reinterpret_cast<const char*>(data), size};
}

inline void require(bool holds, const char* fact, std::string_view detail = "") {
  if (holds) return;
  std::fprintf(stderr, "not true: %s\n%.*s\n", fact, static_cast<int>(detail.size()),
               detail.data());
  std::abort();
}

inline void check_message(std::string_view message) {
  require(message.size() < 1000, "a message is short", message);
  require(to_utf8(message) == message, "a message is UTF-8", message);
}

/// A reader may only refuse its input, by name. Any other exception ends the process.
template <typename Read>
int read_or_refuse(Read read) {
  try {
    read();
  } catch (const Error& error) {
    const std::string_view message = error.what();
    require(error.status() == Status::bad_input, "a refusal blames the input", message);
    require(message.rfind(input_name, 0) == 0, "a refusal starts with the file's name", message);
    check_message(message);
  }
  return 0;
}

}  // namespace paraflux::fuzz
