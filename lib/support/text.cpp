#include "lib/support/text.h"

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <memory>
#include <system_error>

#include "lib/support/error.h"

namespace paraflux {
namespace {

using namespace std::string_view_literals;

constexpr char32_t invalid = 0xFFFFFFFF;

bool is_character(char32_t c) { return c <= 0x10FFFF && (c < 0xD800 || c > 0xDFFF); }

void append_utf8(std::string& text, char32_t c) {
  if (c < 0x80) {
    text += static_cast<char>(c);
    return;
  }
  const int tail = c < 0x800 ? 1 : c < 0x10000 ? 2 : 3;
  text += static_cast<char>((0xFF80 >> tail) | (c >> (6 * tail)));
  for (int i = tail - 1; i >= 0; --i) text += static_cast<char>(0x80 | ((c >> (6 * i)) & 0x3F));
}

/// Reads one character and moves `at` past it.
char32_t next_utf8(std::string_view text, std::size_t& at) {
  const auto lead = static_cast<unsigned char>(text[at++]);
  if (lead < 0x80) return lead;
  if (lead < 0xC2 || lead > 0xF4) return invalid;
  const int tail = lead < 0xE0 ? 1 : lead < 0xF0 ? 2 : 3;
  char32_t c = lead & (0x3F >> tail);
  for (int i = 0; i < tail; ++i) {
    if (at == text.size() || (text[at] & 0xC0) != 0x80) return invalid;
    c = c << 6 | (text[at++] & 0x3F);
  }
  constexpr std::array<char32_t, 4> least = {0, 0x80, 0x800, 0x10000};
  return c >= least[tail] && is_character(c) ? c : invalid;
}

bool is_utf8(std::string_view text) {
  for (std::size_t at = 0; at < text.size();) {
    if (next_utf8(text, at) == invalid) return false;
  }
  return true;
}

std::string from_windows_1252(std::string_view bytes) {
  // Bytes 0x80 to 0x9F; all others are their own code points.
  constexpr std::u16string_view high = u"€\uFFFD‚ƒ„…†‡ˆ‰Š‹Œ\uFFFDŽ\uFFFD\uFFFD‘’“”•–—˜™š›œ\uFFFDžŸ";
  static_assert(high.size() == 32);
  std::string text;
  text.reserve(bytes.size());
  for (const unsigned char byte : bytes) {
    append_utf8(text, byte >= 0x80 && byte < 0xA0 ? high[byte - 0x80] : byte);
  }
  return text;
}

struct Encoding {
  std::size_t width;  // bytes in a code unit
  bool big_endian;
};

char32_t code_unit(std::string_view bytes, std::size_t at, Encoding encoding) {
  char32_t unit = 0;
  for (std::size_t i = 0; i < encoding.width; ++i) {
    const std::size_t from = encoding.big_endian ? i : encoding.width - 1 - i;
    unit = unit << 8 | static_cast<unsigned char>(bytes[at + from]);
  }
  return unit;
}

/// By the byte-order mark, or else by the width at which the start of the text is mostly ASCII.
Encoding detect_encoding(std::string_view bytes) {
  constexpr std::array<Encoding, 4> wide = {{{4, false}, {4, true}, {2, false}, {2, true}}};
  for (const Encoding encoding : wide) {
    if (bytes.size() >= encoding.width && code_unit(bytes, 0, encoding) == 0xFEFF) return encoding;
  }
  for (const Encoding encoding : wide) {
    const std::size_t units = std::min<std::size_t>(bytes.size() / encoding.width, 1024);
    std::size_t ascii = 0;
    for (std::size_t i = 0; i < units; ++i) {
      const char32_t unit = code_unit(bytes, i * encoding.width, encoding);
      ascii += unit > 0 && unit < 0x80;
    }
    if (2 * ascii > units) return encoding;
  }
  return {1, false};
}

std::string from_wide(std::string_view bytes, Encoding encoding, const std::string& name) {
  const std::size_t bits = 8 * encoding.width;
  if (bytes.size() % encoding.width != 0) {
    refuse("{}: the UTF-{} text ends within a character; the file may be cut short", name, bits);
  }
  std::string text;
  text.reserve(bytes.size() / encoding.width);
  for (std::size_t at = 0; at < bytes.size(); at += encoding.width) {
    char32_t c = code_unit(bytes, at, encoding);
    if (encoding.width == 2 && (c & 0xFC00) == 0xD800 && at + 2 < bytes.size()) {
      const char32_t low = code_unit(bytes, at + 2, encoding);
      if ((low & 0xFC00) == 0xDC00) {
        c = 0x10000 + ((c & 0x3FF) << 10 | (low & 0x3FF));
        at += 2;
      }
    }
    if (!is_character(c)) refuse("{}: byte {} is not UTF-{}; save it as UTF-8", name, at, bits);
    append_utf8(text, c);
  }
  return text;
}

/// CR CR LF, which a text-mode write of CR LF leaves, is one line end too.
void unify_line_ends(std::string& text) {
  std::size_t kept = text.find('\r');
  if (kept == std::string::npos) return;
  for (std::size_t at = kept; at < text.size(); ++at) {
    if (text[at] != '\r') {
      text[kept++] = text[at];
    } else if (text[at + 1] != '\n' && text.compare(at + 1, 2, "\r\n") != 0) {
      text[kept++] = '\n';
    }
  }
  text.resize(kept);
}

}  // namespace

std::string read_file(const std::filesystem::path& path, std::uint64_t max_bytes) {
  const std::string name = path.string();
  std::error_code error;
  const auto status = std::filesystem::status(path, error);
  if (status.type() == std::filesystem::file_type::not_found) refuse("{}: no such file", name);
  if (std::filesystem::is_directory(status)) refuse("{}: this is a folder, not a file", name);
  if (!error && !std::filesystem::is_regular_file(status)) refuse("{}: not a regular file", name);
  const std::uint64_t size = std::filesystem::file_size(path, error);
  if (error) refuse("{}: cannot be read: {}", name, error.message());
  if (size > max_bytes) {
    refuse("{}: the file has {} MiB, and the limit is {} MiB", name, (size + 0xFFFFF) >> 20,
           max_bytes >> 20);
  }
  const auto close = [](std::FILE* file) { std::fclose(file); };
  const std::unique_ptr<std::FILE, decltype(close)> file(std::fopen(path.c_str(), "rbe"), close);
  std::string bytes(file ? size : 0, '\0');
  if (file) bytes.resize(std::fread(bytes.data(), 1, bytes.size(), file.get()));
  if (!file || std::ferror(file.get()) != 0) {
    refuse("{}: cannot be read: {}", name, std::generic_category().message(errno));
  }
  return bytes;
}

std::string to_utf8(std::string_view bytes) {
  return is_utf8(bytes) ? std::string(bytes) : from_windows_1252(bytes);
}

std::u32string code_points(std::string_view bytes) {
  const std::string text = to_utf8(bytes);
  std::u32string points;
  for (std::size_t at = 0; at < text.size();) points += next_utf8(text, at);
  return points;
}

std::string decode_text(std::string_view bytes, const std::string& name) {
  constexpr std::string_view mark = "\xEF\xBB\xBF"sv;
  const Encoding encoding = detect_encoding(bytes);
  if (bytes.substr(0, mark.size()) == mark) bytes.remove_prefix(mark.size());
  std::string text = encoding.width == 1 ? to_utf8(bytes) : from_wide(bytes, encoding, name);
  std::size_t start = 0;
  while (text.compare(start, mark.size(), mark) == 0) start += mark.size();
  text.erase(0, start);
  text.erase(text.find_last_not_of("\x1A"sv) + 1);  // the end-of-file mark of DOS
  if (text.find('\0') != std::string::npos) {
    refuse("{}: this is not a text file, for it holds zero bytes; save it as UTF-8 text", name);
  }
  unify_line_ends(text);
  return text;
}

}  // namespace paraflux
