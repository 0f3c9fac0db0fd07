#include "lib/mesh/scanner.h"

#include <algorithm>
#include <charconv>
#include <cstring>

#include "lib/support/words.h"

namespace paraflux {
namespace {

bool is_blank(char c) { return c == ' ' || c == '\t' || c == '\r' || c == '\f' || c == '\v'; }

}  // namespace

std::string Locator::operator()(std::size_t place) const {
  return binary ? fmt::format("{}: byte {}", file, place) : fmt::format("{}:{}", file, place);
}

Scanner::Scanner(std::string_view bytes, Locator locator)
    : bytes_(bytes), locator_(std::move(locator)) {}

void Scanner::begin_record() {
  for (; !in_binary_ && at_ < bytes_.size(); ++at_) {
    if (bytes_[at_] != '\n' && !is_blank(bytes_[at_])) break;
    if (bytes_[at_] == '\n' && at_ + 1 < bytes_.size()) ++line_;
  }
  place_ = locator_.binary ? at_ : line_;
}

std::string_view Scanner::word() {
  while (at_ < bytes_.size() && is_blank(bytes_[at_])) ++at_;
  const std::size_t start = at_;
  while (at_ < bytes_.size() && bytes_[at_] != '\n' && !is_blank(bytes_[at_])) ++at_;
  return bytes_.substr(start, at_ - start);
}

bool Scanner::accept(std::string_view expected) {
  const std::size_t start = at_;
  if (word() == expected) return true;
  at_ = start;
  return false;
}

std::string_view Scanner::rest_of_line() {
  const std::size_t start = at_, end = std::min(bytes_.find('\n', at_), bytes_.size());
  at_ = std::min(end + 1, bytes_.size());
  if (at_ < bytes_.size()) ++line_;
  return trim(bytes_.substr(start, end - start));
}

void Scanner::end_record() {
  if (in_binary_) return;
  const std::string_view rest = rest_of_line();
  if (!rest.empty()) unexpected(rest, "the end of the line");
}

void Scanner::unexpected(std::string_view found, std::string_view what) const {
  if (!found.empty()) fault("expected {}, but found \"{}\"", what, excerpt(found));
  if (at_ < bytes_.size()) fault("expected {}, but the line ends", what);
  fault("expected {}, but the file ends; it may be cut short", what);
}

std::string_view Scanner::next_section() {
  while (at_ < bytes_.size()) {
    begin_record();
    const std::string_view line = rest_of_line();
    if (line.substr(0, 4) == "$End") fault("{} ends a section that never began", excerpt(line));
    if (line.size() > 1 && line[0] == '$') return line.substr(1);
  }
  return {};
}

void Scanner::end_section(std::string_view name) {
  in_binary_ = false;
  begin_record();
  const std::string marker = fmt::format("$End{}", name);
  const std::string_view line = rest_of_line();
  if (line == marker) return;
  if (line.empty()) unexpected(line, marker);
  fault("expected {}, but found \"{}\"; check the counts in this section", marker, excerpt(line));
}

void Scanner::skip_section(std::string_view name) {
  const std::string marker = fmt::format("$End{}", name);
  while (at_ < bytes_.size()) {
    if (rest_of_line() == marker) return;
  }
  fault("the section ${} never ends; the file may be cut short", excerpt(name));
}

std::uint64_t Scanner::binary(std::size_t width, const char* what) {
  if (bytes_.size() - at_ < width) {
    at_ = bytes_.size();
    unexpected({}, what);
  }
  std::uint64_t value = 0;
  for (std::size_t i = 0; i < width; ++i) {
    value =
        value << 8 | static_cast<unsigned char>(bytes_[at_ + (big_endian_ ? i : width - 1 - i)]);
  }
  at_ += width;
  return value;
}

void Scanner::read_byte_order(int size_bytes) {
  size_bytes_ = size_bytes;
  big_endian_ = at_ < bytes_.size() && bytes_[at_] == 0;
  if (binary(4, "the byte order") != 1) {
    fault("the header says binary, but the mark of the byte order is missing");
  }
}

std::int64_t Scanner::integer(const char* what) {
  if (in_binary_) return static_cast<std::int32_t>(binary(4, what));
  const std::string_view text = word();
  const char* end = text.data() + text.size();
  std::int64_t value = 0;
  const auto result = std::from_chars(text.data() + (text.substr(0, 1) == "+" ? 1 : 0), end, value);
  // The least integer is left out, so that any can be negated.
  if (result.ec != std::errc() || result.ptr != end || value == INT64_MIN) unexpected(text, what);
  return value;
}

std::int64_t Scanner::size(const char* what) {
  const std::int64_t value =
      in_binary_ && size_bytes_ == 8 ? static_cast<std::int64_t>(binary(8, what)) : integer(what);
  if (value < 0) unexpected(fmt::to_string(value), what);
  return value;
}

double Scanner::real(const char* what) {
  if (in_binary_) {
    const std::uint64_t bits = binary(8, what);
    double value = 0;
    std::memcpy(&value, &bits, sizeof value);
    return value;
  }
  const std::string_view text = word();
  const std::optional<double> value = parse_real(text);
  if (value) return *value;
  if (text.find(',') == std::string_view::npos) unexpected(text, what);
  unexpected(text, fmt::format("{} with a decimal point", what));
}

}  // namespace paraflux
