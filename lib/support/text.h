// The one place where input files are read and their text is decoded.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>

namespace paraflux {

/// The bytes of a regular file. A missing, unreadable or oversized one is refused by name.
std::string read_file(const std::filesystem::path& path);

/// UTF-8 with LF line ends, from UTF-8, UTF-16, UTF-32 or Windows-1252, with or without a
/// byte-order mark, and with any line ends. `name` stands in messages.
std::string decode_text(std::string_view bytes, const std::string& name);

}  // namespace paraflux
