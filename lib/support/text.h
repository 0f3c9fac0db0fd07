// The one place where input files are read and their text is decoded.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>

namespace paraflux {

constexpr std::uint64_t max_file_bytes = std::uint64_t{2} << 30;

/// The bytes of a regular file. A missing, unreadable or oversized one is refused by name.
std::string read_file(const std::filesystem::path& path, std::uint64_t max_bytes = max_file_bytes);

/// UTF-8 with LF line ends, from UTF-8, UTF-16, UTF-32 or Windows-1252, with or without a
/// byte-order mark, and with any line ends. `name` stands in messages.
std::string decode_text(std::string_view bytes, const std::string& name);

/// `bytes` if they are UTF-8 already, or else their reading as Windows-1252.
std::string to_utf8(std::string_view bytes);

/// The characters of to_utf8(bytes).
std::u32string code_points(std::string_view bytes);

}  // namespace paraflux
