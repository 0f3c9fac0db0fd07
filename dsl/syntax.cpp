#include "dsl/syntax.h"

#include <fmt/format.h>

#include "dsl/message.h"

namespace paraflux::dsl {
namespace {

using Action = Step::Action;
using Type = Token::Type;

/// How tightly operators bind, loosest first.
enum Level { none, either, both, negation, comparison, sum, product, sign, exponent };

Level infix_level(const Token& token) {
  if (token.type != Type::symbol) return none;
  const std::string_view s = token.text;
  if (s == "or") return either;
  if (s == "and") return both;
  if (s == "<" || s == "<=" || s == ">" || s == ">=" || s == "==" || s == "!=") return comparison;
  if (s == "+" || s == "-") return sum;
  if (s == "*" || s == "/") return product;
  return s == "^" ? exponent : none;
}

class Parser {
 public:
  explicit Parser(const Source& source) : source_(source), tokens_(tokenize(source)) {}

  std::vector<Step> run() {
    skip_separators();
    while (next().type == Type::name && tokens_[at_ + 1].text == "=") {
      const Token name = take();
      take();
      expression(none);
      steps_.push_back({Action::assign, name, 1});
      end_statement();
      if (next().type == Type::end) {
        fail(next(), fmt::format("expected a last statement that gives the value, such as {}",
                                 quoted(name.text)));
      }
    }
    expression(none);
    end_statement();
    if (next().type != Type::end) {
      fail(next(),
           "the value came before this, so nothing may follow; to continue a line, end it with an "
           "operator");
    }
    return std::move(steps_);
  }

 private:
  const Token& next() const { return tokens_[at_]; }
  const Token& take() { return tokens_[at_++]; }

  bool accept(std::string_view symbol) {
    if (next().text != symbol) return false;
    ++at_;
    return true;
  }

  void skip_separators() {
    while (next().type == Type::newline || next().text == ";") ++at_;
  }

  [[noreturn]] void fail(const Token& token, const std::string& problem) const {
    fail_at(source_, token.offset, problem);
  }

  [[noreturn]] void expected(std::string_view what, std::string_view hint = "") const {
    const std::string found = next().type == Type::end ? "the end" : quoted(next().text);
    fail(next(), fmt::format("expected {}, but found {}{}", what, found, hint));
  }

  /// Fails on the token that follows a complete value.
  [[noreturn]] void expected_after_value(std::string_view what) const {
    const Token& token = next();
    if (token.type == Type::name || token.type == Type::number || token.text == "(") {
      expected("an operator", "; write '*' to multiply");
    }
    if (token.text == "=") expected(what, "; write '==' to compare");
    const bool decimal_comma = token.text == "," && tokens_[at_ - 1].type == Type::number &&
                               tokens_[at_ + 1].type == Type::number;
    expected(what, decimal_comma ? "; the decimal mark is '.'" : "");
  }

  void end_statement() {
    if (next().text == ")" || next().text == "]") {
      fail(next(), quoted(next().text) + " closes no bracket");
    }
    if (next().type != Type::end && next().type != Type::newline && next().text != ";") {
      expected_after_value("an operator or the end");
    }
    skip_separators();
  }

  /// Reads operators that bind more tightly than `outer`. The depth bounds the recursion.
  void expression(Level outer) {
    if (++depth_ > max_nesting) {
      fail(next(), fmt::format("the expression is nested more than {} levels deep; name its "
                               "parts, as in 'a = ...; a + 1'",
                               max_nesting));
    }
    operand();
    for (Level level = infix_level(next()); level > outer; level = infix_level(next())) {
      if (level == comparison) {
        comparisons();
        continue;
      }
      const Token& symbol = take();
      expression(level == exponent ? sign : level);  // a^b^c is a^(b^c)
      steps_.push_back({Action::infix, symbol, 2});
    }
    --depth_;
  }

  /// a < b < c is a < b and b < c.
  void comparisons() {
    const Token joint{Type::symbol, "and", next().offset};
    int links = 0;
    for (; infix_level(next()) == comparison; ++links) {
      const Token& symbol = take();
      expression(comparison);
      const bool more = infix_level(next()) == comparison;
      steps_.push_back({more ? Action::chain : Action::infix, symbol, 2});
    }
    steps_.insert(steps_.end(), links - 1, {Action::infix, joint, 2});
  }

  void operand() {
    while (next().type == Type::newline) ++at_;
    const Token& token = next();
    if (accept("-") || accept("+") || accept("not")) {
      expression(token.text == "not" ? negation : sign);
      steps_.push_back({Action::prefix, token, 1});
      return;
    }
    if (accept("(")) {
      expression(none);
      if (!accept(")")) expected_after_value("')'");
    } else if (accept("[")) {
      steps_.push_back({Action::list, token, items("]")});
    } else if (token.type == Type::number) {
      steps_.push_back({Action::number, take()});
    } else if (token.type == Type::name) {
      take();
      const bool call = accept("(");
      const int count = call && !accept(")") ? items(")") : 0;
      steps_.push_back({call ? Action::call : Action::name, token, count});
    } else {
      expected("a number, a name or '('");
    }
    while (next().text == "[") {
      const Token& bracket = take();
      steps_.push_back({Action::index, bracket, 1 + items("]")});
    }
  }

  /// Reads expressions with commas between them, and the closing bracket. Returns their number.
  int items(std::string_view close) {
    int count = 0;
    do {
      expression(none);
      ++count;
    } while (accept(","));
    if (!accept(close)) expected_after_value(fmt::format("'{}' or ','", close));
    return count;
  }

  const Source& source_;
  std::vector<Token> tokens_;
  std::size_t at_ = 0;
  int depth_ = -1;
  std::vector<Step> steps_;
};

}  // namespace

std::vector<Step> parse_syntax(const Source& source) { return Parser(source).run(); }

}  // namespace paraflux::dsl
