#include "dsl/token.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>

#include "dsl/message.h"

namespace paraflux::dsl {
namespace {

using Type = Token::Type;
using Pair = std::pair<std::string_view, std::string_view>;

/// Spellings other than the plain one, and symbols of two characters.
constexpr Pair spellings[] = {
    {"**", "^"},      {"<=", "<="},    {">=", ">="},    {"==", "=="},     {"!=", "!="},
    {"\u2212", "-"},  {"\u2010", "-"}, {"\u2011", "-"}, {"\u2012", "-"},  {"\u2013", "-"},
    {"\u2014", "-"},  {"\u00D7", "*"}, {"\u00B7", "*"}, {"\u22C5", "*"},  {"\u2217", "*"},
    {"\u00F7", "/"},  {"\u2215", "/"}, {"\u02C6", "^"}, {"\u2264", "<="}, {"\u2265", ">="},
    {"\u2260", "!="},
};

/// What people bring from other languages.
constexpr Pair hints[] = {
    {"&", "write 'and'"},
    {"|", "write 'or', or abs(a) or norm(a) for |a|"},
    {"!", "write 'not'"},
    {"~", "write 'not', or '!='"},
    {"?", "write if(condition, a, b)"},
    {"{", "use round brackets"},
    {".", "a component is p[1], and a number needs a digit"},
    {"\u00B2", "write ^2"},
    {"\u00B3", "write ^3"},
    {"\u221A", "write sqrt(a)"},
    {"\u2207", "the gradient of u is p"},
};

bool is_digit(char32_t c) { return c >= '0' && c <= '9'; }

/// Latin, Greek and Cyrillic letters.
bool is_letter(char32_t c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_' || c == 0xB5 ||
         (c >= 0xC0 && c <= 0x24F && c != 0xD7 && c != 0xF7) || (c >= 0x386 && c <= 0x481);
}

bool is_blank(char32_t c) {
  return c == ' ' || c == '\t' || c == '\r' || c == 0xA0 || (c >= 0x2000 && c <= 0x200B) ||
         c == 0x202F || c == 0x205F || c == 0x2060 || c == 0x3000 || c == 0xFEFF;
}

/// The bytes of the name that the text starts with.
std::size_t name_length(std::string_view text) {
  std::size_t length = 0;
  while (length < text.size()) {
    const auto [code, size] = character_at(text, length);
    if (!is_letter(code) && (length == 0 || !is_digit(code))) break;
    length += size;
  }
  return length;
}

bool starts_with(std::string_view text, std::string_view start) {
  return text.substr(0, start.size()) == start;
}

class Lexer {
 public:
  explicit Lexer(const Source& source) : source_(source), text_(source.text) {}

  std::vector<Token> run() {
    std::vector<Token> tokens;
    std::size_t end = 0;  // of the last token, where a caret for the end of the text belongs
    int depth = 0;
    while (at_ < text_.size()) {
      const auto [code, size] = character_at(text_, at_);
      if (code == '#') {
        at_ = std::min(text_.find('\n', at_), text_.size());
      } else if (is_blank(code) || code == '\n') {
        if (code == '\n' && depth <= 0) tokens.push_back({Type::newline, "\n", end});
        at_ += size;
      } else {
        depth += code == '(' || code == '[' ? 1 : code == ')' || code == ']' ? -1 : 0;
        const bool numeric = is_digit(code) || (code == '.' && digit_at(at_ + 1));
        tokens.push_back(numeric ? number() : is_letter(code) ? name() : symbol());
        end = at_;
      }
    }
    tokens.push_back({Type::end, "", end});
    return tokens;
  }

 private:
  bool digit_at(std::size_t i) const { return i < text_.size() && is_digit(text_[i]); }

  void take_digits(std::string& plain) {
    while (digit_at(at_)) plain += text_[at_++];
  }

  /// The symbol at a place in its plain spelling, and its bytes; or nothing, and 0.
  std::pair<std::string_view, std::size_t> symbol_at(std::size_t offset) const {
    const std::string_view rest = text_.substr(offset);
    for (const auto& [spelling, plain] : spellings) {
      if (starts_with(rest, spelling)) return {plain, spelling.size()};
    }
    const bool plain = rest.substr(0, 1).find_first_of("+-*/^()[],;<>=") == 0;
    return {rest.substr(0, plain ? 1 : 0), plain ? 1 : 0};
  }

  Token number() {
    const std::size_t start = at_;
    std::string plain;
    take_digits(plain);
    if (starts_with(text_.substr(at_), ".")) {
      plain += text_[at_++];
      take_digits(plain);
    }
    if (text_.substr(at_, 1).find_first_of("eEdD") == 0) {
      const auto [sign, size] = symbol_at(at_ + 1);
      if ((sign.empty() || sign == "+" || sign == "-") && digit_at(at_ + 1 + size)) {
        plain.append("e").append(sign);
        at_ += 1 + size;
        take_digits(plain);
      }
    }
    Token token{Type::number, text_.substr(start, at_ - start), start};
    if (std::from_chars(plain.data(), plain.data() + plain.size(), token.number).ec !=
        std::errc()) {
      fail_at(source_, start, "this number is outside the range of double precision");
    }
    return token;
  }

  Token name() {
    const std::size_t start = at_;
    const std::string_view word = text_.substr(start, name_length(text_.substr(start)));
    at_ += word.size();
    return {is_keyword(word) ? Type::symbol : Type::name, word, start};
  }

  Token symbol() {
    const auto [plain, size] = symbol_at(at_);
    if (size == 0) refuse_character();
    at_ += size;
    return {Type::symbol, plain, at_ - size};
  }

  [[noreturn]] void refuse_character() const {
    const auto [code, size] = character_at(text_, at_);
    if (code == 0xFFFD) fail_at(source_, at_, "this character is not UTF-8; type it again");
    const std::string_view shown = text_.substr(at_, size);
    std::string problem = "unexpected character " + quoted(shown);
    if (code < 0x20 || code > 0x7E) problem += fmt::format(" (U+{:04X})", std::uint32_t{code});
    for (const auto& [spelling, hint] : hints) {
      if (shown == spelling) problem.append("; ").append(hint);
    }
    fail_at(source_, at_, problem);
  }

  const Source& source_;
  std::string_view text_;
  std::size_t at_ = 0;
};

}  // namespace

std::vector<Token> tokenize(const Source& source) {
  if (source.text.size() > max_expression_length) {
    throw Error(fmt::format("{}: the expression is {} bytes long, and the limit is {}", source.key,
                            source.text.size(), max_expression_length));
  }
  return Lexer(source).run();
}

bool is_identifier(std::string_view text) {
  return !text.empty() && name_length(text) == text.size();
}

bool is_keyword(std::string_view text) { return text == "and" || text == "or" || text == "not"; }

}  // namespace paraflux::dsl
