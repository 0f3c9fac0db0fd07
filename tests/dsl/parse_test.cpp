
#include <cmath>
#include <locale>
#include <random>

#include "tests/dsl/fixture.h"
#include "tests/support/catch.h"

using namespace paraflux::dsl;
using namespace paraflux::dsl::test;
using Catch::Contains;

namespace {

std::string repeat(const std::string& text, int count) {
  std::string all;
  for (int i = 0; i < count; ++i) all += text;
  return all;
}

std::string refusal(Fixture& f, const std::string& text) {
  try {
    f.scalar(text);
  } catch (const Error& error) {
    return error.what();
  }
  return "accepted";
}

}  // namespace

TEST_CASE("operators bind as in mathematics") {
  const std::pair<std::string, double> cases[] = {
      {"-u^2", -9},
      {"2^3^2", 512},
      {"2**3", 8},
      {"u^-2 * 18", 2},
      {"2^-1^2", 0.5},
      {"1/2", 0.5},
      {"1d-3", 1e-3},
      {".5E+1 + 2.", 7},
      {"12 / u / 2", 2},
      {"1 - u - 2", -4},
      {"2 * -u + +1", -5},
      {"u > 2 and u <= 3", 1},
      {"u < 2 or u != 3", 0},
      {"not u == 2 and u >= 4", 0},
      {"1 or u and 0", 1},
      {"2 < u < 4 < 5", 1},
      {"4 > u > 3", 0},
      {"if(u - 3, 5, 6)", 6},
      {"clamp(u, 0, 2) + min(u, 7, 1) + max(u, 2)", 6},
      {"g = u + 1; g = 2 * g\n\n # comment\n g * g # another\n", 64},
      {"u +\n 1", 4},
      {"(u\r\n + 1\r\n)", 4},
      {"\u2212u\u00A0\u00D7\u00A01e\u22121 \u2264 0", 1},
      {"\u03B8 = \u03C0; cos(\u03B8)", -1},
  };
  for (const auto& [text, expected] : cases) {
    INFO(text);
    CHECK(Fixture().value(text, {3}) == Approx(expected).epsilon(1e-15));
  }
}

TEST_CASE("vectors and matrices multiply by rows and columns") {
  Fixture f;
  f.define("A", "[[1, 2], [3, 4]]");
  const Point point{0, {5, 6}, 0, {3, 4}};
  CHECK(f.at(f.vector("A * p"), point).values == std::vector<double>{17, 39});
  CHECK(f.at(f.vector("p * A"), point).values == std::vector<double>{23, 34});
  CHECK(f.at(f.vector("(A * A)[2] / 2 - p"), point).values == std::vector<double>{2.5, 5});
  CHECK(f.at(f.vector("if(x > y, p, -p)"), point).values == std::vector<double>{-5, -6});
  CHECK(f.at(f.vector("0"), point).values == std::vector<double>{0, 0});
  CHECK(f.value("A[2][1] + 10 * A[1, 2] + norm([x1, x2]) * p[2]", point) == 53);
  CHECK_THROWS_WITH(f.vector("u"), Contains("expected a vector of 2 components"));
}

TEST_CASE("in one dimension vectors and scalars are interchangeable") {
  Fixture f(1);
  CHECK(f.at(f.vector("[[2]] * p * p - [u] + 1"), {3, {-5}}).values[0] == 48);
  CHECK(f.value("p[1] + norm(p) + dot(p, 2) + exp(p + 5)", {3, {-5}}) == -9);
}

TEST_CASE("an error gives the key, line, column, what was expected and a caret") {
  Fixture f;
  CHECK(refusal(f, "a = 1\nsqrt(1 + u") ==
        "key, line 2, column 11: expected ')' or ',', but found the end\n"
        "  sqrt(1 + u\n"
        "            ^");
  f.parameter("kappa", 1);
  const std::string cases[][3] = {
      {"2 u", "column 3", "write '*'"},
      {"u +", "column 4", "expected a number"},
      {"", "column 1", "expected a number"},
      {"\u2212u \u00D7 $", "column 6", "unexpected character '$'"},
      {"u \xff", "column 3", "not UTF-8"},
      {"u)", "column 2", "closes no bracket"},
      {"0,5", "column 2", "decimal mark"},
      {"1e999", "column 1", "range"},
      {"u && 1", "column 3", "'and'"},
      {"if(u = 1, 2, 3)", "column 6", "'=='"},
      {"u\n+ 1", "line 2", "end it with an operator"},
      {"a = 1", "column 6", "gives the value"},
      {"u = 1; u", "column 1", "reserved"},
      {"1 + kapap", "column 5", "did you mean 'kappa'"},
      {"Sqrt(u)", "column 1", "did you mean 'sqrt'"},
      {"sin", "column 1", "is a function"},
      {"kappa(1 + u)", "column 1", "not a function"},
      {"sin(u, 2)", "column 1", "takes 1 argument, not 2"},
      {"max()", "column 1", "takes 2 arguments, not 0"},
      {"u + p", "column 3", "a scalar and a vector"},
      {"p * p", "column 3", "dot(a, b)"},
      {"abs(p)", "column 1", "norm(a)"},
      {"u / p", "column 3", "divide by a vector"},
      {"p[0]", "column 2", "from 1 to 2"},
      {"p[1.5]", "column 2", "from 1 to 2"},
      {"norm([1, 2, 3])", "column 6", "expected 2 components"},
      {"norm([1, p])", "column 6", "only scalars"},
      {"z", "column 1", "2D mesh"},
      {"2 * p", "column 3", "expected a scalar"},
  };
  for (const auto& [text, place, problem] : cases) {
    CHECK_THAT(refusal(f, text), Contains(place) && Contains(problem));
  }
}

TEST_CASE("an error in a very long line stays short") {
  Fixture f;
  const std::string message = refusal(f, repeat("u + ", 5000) + "$" + repeat(" + u", 5000));
  CHECK_THAT(message, Contains("column 20001"));
  CHECK(message.size() < 250);
  const auto last_line = message.rfind('\n');
  CHECK(message.rfind('$') - message.find('\n') == message.size() - 1 - last_line);
  CHECK(refusal(f, repeat("a", 50000)).size() < 250);
}

TEST_CASE("E, e and gamma are free names, and pi, t and p are not") {
  for (const char* name : {"E", "e", "gamma", "n", "lambda"}) {
    Fixture f;
    check_name("key", name);
    f.parameter(name, 4);
    CHECK(f.value(std::string("2e1 * ") + name) == 80);
  }
  for (const std::string name : {"pi", "t", "p", "x3", "normal", "sin", "if", "and", "2a", "a-b"}) {
    CHECK_THROWS_WITH(check_name("define.a", name), Contains("define.a: '" + name + "'"));
  }
}

TEST_CASE("a locale with a decimal comma changes no number") {
  struct German : std::numpunct<char> {
    char do_decimal_point() const override { return ','; }
    char do_thousands_sep() const override { return '.'; }
    std::string do_grouping() const override { return "\3"; }
  };
  const std::locale previous = std::locale::global(std::locale(std::locale::classic(), new German));
  Fixture f;
  CHECK(f.value("1.500") == 1.5);
  CHECK_THAT(refusal(f, repeat(" ", 1500) + "$"), Contains("column 1501"));
  std::locale::global(previous);
}

TEST_CASE("definitions come in any order, and a cycle or a fault in an unused one is an error") {
  Fixture f;
  f.define("a", "b * b");
  f.define("b", "a = u; a + 1");
  check_definitions(f.scope);
  CHECK(f.value("a + b", {2}) == 12);
  CHECK_THROWS_WITH(parse_scalar(f.graph, f.scope, {"initial", "x + a"}, mask(Input::x)),
                    Contains("initial, line 1, column 5") && Contains("depend on u, as 'a' does"));
  f.define("c", "p + 1");
  CHECK_THROWS_WITH(check_definitions(f.scope), Contains("define.c, line 1, column 3"));
  f.define("b", "a");
  CHECK_THROWS_WITH(check_definitions(f.scope), Contains("cycle: 'a' -> 'b' -> 'a'"));
}

TEST_CASE("long sums and long chains of definitions need no deep stack") {
  Fixture f;
  CHECK(f.value("0" + repeat(" + u", 20000), {2}) == 40000);
  CHECK(f.value(repeat("(", max_nesting) + "u" + repeat(")", max_nesting), {2}) == 2);
  f.define("d20000", "u");
  for (int i = 0; i < 20000; ++i)
    f.define("d" + std::to_string(i), "d" + std::to_string(i + 1) + "+u");
  check_definitions(f.scope);
  CHECK(f.at({f.graph.derivative(f.scalar("d0"), {Input::u})}, {}).values[0] == 20001);
}

TEST_CASE("definitions that double at each level are expanded only once") {
  Fixture f;
  std::string text = "a = u";
  double expected = 0.3;
  for (int i = 0; i < 200; ++i) {
    text += "; a = sin(a) + cos(a)";
    expected = std::sin(expected) + std::cos(expected);
  }
  CHECK(f.value(text + "; a", {0.3}) == Approx(expected));
}

TEST_CASE("expressions beyond a limit are refused, with the limit") {
  Fixture f(6);
  CHECK_THAT(refusal(f, repeat(" ", max_expression_length) + "u"), Contains("limit is 1000000"));
  for (const char* opening : {"(", "-", "not ", "sin(", "u^", "["}) {
    CHECK_THAT(refusal(f, repeat(opening, 5000) + "u"), Contains("256 levels"));
  }
  CHECK_THAT(refusal(f, "A = [p, p, p, p, p, p]; norm(A" + repeat(" * A", 1000) + ")"),
             Contains("key: the expression expands to more than 100000"));
  Node node = f.scalar("a = u" + repeat("; a = sin(a * u)", 2000) + "; a");
  const auto differentiate_often = [&] {
    for (int i = 0; i < 50; ++i) node = f.graph.derivative(node, {Input::u});
  };
  CHECK_THROWS_AS(differentiate_often(), SizeError);
}

TEST_CASE("random strings of tokens are either accepted or refused with their place") {
  const char* const pieces[] = {"u", "p", "1", "2.5",  "a",    "=",   ";",     "\n",  "(", ")",
                                "[", "]", ",", "+",    "-",    "*",   "/",     "^",   "<", "#",
                                "e", " ", ".", "\xE2", "not ", "if(", "norm(", "max("};
  std::mt19937 random(1);
  Fixture f;
  int accepted = 0;
  for (int trial = 0; trial < 5000; ++trial) {
    std::string text;
    for (auto n = random() % 7; n > 0; --n) text += pieces[random() % std::size(pieces)];
    const std::string message = refusal(f, text);
    accepted += message == "accepted" ? 1 : 0;
    if (message != "accepted" && message.rfind("key, line ", 0) != 0) FAIL(message);
  }
  CHECK(accepted > 100);
}
