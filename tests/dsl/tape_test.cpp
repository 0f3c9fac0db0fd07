
#include <cmath>
#include <functional>
#include <random>

#include "tests/dsl/fixture.h"
#include "tests/support/catch.h"

using namespace paraflux::dsl;
using namespace paraflux::dsl::test;
using Numbers = std::vector<double>;

namespace {

Approx near(double value, double tolerance = 1e-13) {
  return Approx(value).epsilon(tolerance).margin(tolerance);
}

double central_difference(const std::function<double(double)>& f, double x, double h) {
  return (8 * (f(x + h) - f(x - h)) - (f(x + 2 * h) - f(x - 2 * h))) / (12 * h);
}

/// Variable j is p[j] or, for j = dimension, u.
double& unknown(Point& point, int j, int dimension) { return j < dimension ? point.p[j] : point.u; }

/// An expression as text, and the same in plain C++.
struct Sample {
  std::string text;
  std::function<double(const Point&)> value;
};

class Generator {
 public:
  Generator(unsigned seed, int dimension) : random_(seed), dimension_(dimension) {}

  double real() { return static_cast<double>(random_() % 20001) / 5000 - 2.00003; }

  Sample sample(int depth) {
    if (depth == 0) return leaf();
    const Sample a = sample(depth - 1);
    const Sample b = random_() % 5 == 0 ? a : sample(static_cast<int>(random_() % depth));
    const Form& form = forms_[random_() % forms_.size()];
    std::string text;
    for (const char c : form.text)
      text += c == 'A' ? a.text : c == 'B' ? b.text : std::string(1, c);
    return {"(" + text + ")",
            [a, b, f = form.value](const Point& at) { return f(a.value(at), b.value(at)); }};
  }

 private:
  struct Form {
    std::string text;
    double (*value)(double, double);
  };

  Sample leaf() {
    const auto j = random_() % dimension_;
    switch (random_() % 8) {
      case 0:
        return {"k", [](const Point&) { return 0.7; }};
      case 1:
        return {"2", [](const Point&) { return 2.0; }};
      case 2:
        return {"x", [](const Point& at) { return at.x[0]; }};
      case 3:
        return {"norm(p)", [d = dimension_](const Point& at) {
                  return std::sqrt(std::inner_product(&at.p[0], &at.p[0] + d, &at.p[0], 0.0));
                }};
      case 4:
      case 5:
        return {"u", [](const Point& at) { return at.u; }};
      default:
        return {"p[" + std::to_string(j + 1) + "]", [j](const Point& at) { return at.p[j]; }};
    }
  }

  std::mt19937 random_;
  int dimension_;
  const std::vector<Form> forms_{
      {"A+B", [](double a, double b) { return a + b; }},
      {"A-B", [](double a, double b) { return a - b; }},
      {"A*B", [](double a, double b) { return a * b; }},
      {"-A*B*k", [](double a, double b) { return -a * b * 0.7; }},
      {"A-k*B", [](double a, double b) { return a - 0.7 * b; }},
      {"A*B-k", [](double a, double b) { return a * b - 0.7; }},
      {"A/(k+B*B)", [](double a, double b) { return a / (0.7 + b * b); }},
      {"A/exp(sin(B))/3", [](double a, double b) { return a / std::exp(std::sin(b)) / 3; }},
      {"A/sqrt(1+B^2)", [](double a, double b) { return a / std::sqrt(1 + b * b); }},
      {"A^3", [](double a, double) { return a * a * a; }},
      {"(A^2+1)^-1.5", [](double a, double) { return std::pow(a * a + 1, -1.5); }},
      {"(A^2)^k*B", [](double a, double b) { return std::pow(a * a, 0.7) * b; }},
      {"abs(A)^(k-1+2)*A", [](double a, double) { return std::pow(std::abs(a), 1.7) * a; }},
      {"(2+sin(A))^cos(B)",
       [](double a, double b) { return std::pow(2 + std::sin(a), std::cos(b)); }},
      {"log(1+A^2)", [](double a, double) { return std::log(1 + a * a); }},
      {"tanh(A)*erf(B)", [](double a, double b) { return std::tanh(a) * std::erf(b); }},
      {"atan2(A,1+B^2)", [](double a, double b) { return std::atan2(a, 1 + b * b); }},
      {"min(A,B)", [](double a, double b) { return std::min(a, b); }},
      {"max(A,B)", [](double a, double b) { return std::max(a, b); }},
      {"if(A>0.1,sqrt(A),B)", [](double a, double b) { return a > 0.1 ? std::sqrt(a) : b; }},
  };
};

}  // namespace

TEST_CASE("the default instruction set is a supported one") {
  const std::vector<Isa> isas = supported_isas();
  CHECK(std::count(isas.begin(), isas.end(), default_isa()) == 1);
  for (const Isa isa : {Isa::avx2, Isa::avx512}) {
    if (isa > isas.back()) WARN("skipped " << isa_name(isa) << ": this processor lacks it");
  }
}

TEST_CASE("every function matches the C library, and its slope finite differences") {
  const std::pair<std::string, double (*)(double)> functions[] = {
      {"sqrt", std::sqrt}, {"exp", std::exp},     {"log", std::log},     {"log10", std::log10},
      {"sin", std::sin},   {"cos", std::cos},     {"tan", std::tan},     {"asin", std::asin},
      {"acos", std::acos}, {"atan", std::atan},   {"sinh", std::sinh},   {"cosh", std::cosh},
      {"tanh", std::tanh}, {"asinh", std::asinh}, {"acosh", std::acosh}, {"atanh", std::atanh},
      {"erf", std::erf},   {"erfc", std::erfc},   {"abs", std::fabs},
  };
  for (const Isa isa : supported_isas()) {
    for (const auto& [name, function] : functions) {
      INFO(name << " with " << isa_name(isa));
      Fixture f(1);
      const double u = name == "acosh" ? 1.6 : 0.6;
      const Node node = f.scalar(name + "(u)");
      const Result result = f.at({node, f.graph.derivative(node, {Input::u})}, {u}, isa);
      CHECK(result.values[0] == near(function(u), 1e-15));
      CHECK(result.derivatives[1] == near(central_difference(function, u, 1e-4), 1e-10));
      CHECK(result.values[1] == near(result.derivatives[1]));
    }
  }
}

TEST_CASE("a power follows its exponent when that is a parameter that changes") {
  Fixture f(1);
  f.parameter("m", 0);
  const Node node = f.scalar("u^m");
  for (const Isa isa : supported_isas()) {
    Tape tape(f.graph, {node}, 1, isa);
    for (const double m : {-40., -3., -1.5, -1., -.5, 0., .3, .5, 1., 1.5, 2., 2.5, 3., 7., 33.}) {
      const std::array<double, point_padding> u{1.3, -1.3};
      std::array<double, point_padding> value{};
      std::array<double, point_padding> slope{};
      const std::array values{value.data()};
      const std::array<double*, 2> derivatives{nullptr, slope.data()};
      tape.set_parameters({m});
      tape.differentiate(2, {u.data()}, values.data(), derivatives.data());
      for (int i = 0; i < (m == std::floor(m) ? 2 : 1); ++i) {
        CHECK(value[i] == Approx(std::pow(u[i], m)).epsilon(1e-14));
        CHECK(slope[i] == Approx(m * std::pow(u[i], m - 1)).epsilon(1e-14));
      }
      CHECK(std::isnan(value[1]) == (m != std::floor(m)));
    }
  }
}

TEST_CASE("random expressions match plain C++ and finite differences, simplified or not") {
  int compared = 0;
  for (unsigned seed = 0; seed < 400; ++seed) {
    const int d = 1 + static_cast<int>(seed % max_dimension);
    Generator generator(seed, d);
    const Sample sample = generator.sample(1 + static_cast<int>(seed / 6 % 4));
    Point point{generator.real(), {}, 0, {generator.real()}};
    for (double& p : point.p) p = generator.real();
    INFO(sample.text << " with seed " << seed);
    for (const Simplify simplify : {Simplify::yes, Simplify::no}) {
      Fixture f(d, simplify);
      f.parameter("k", 0.7);
      std::vector<Node> nodes = f.gradient(sample.text);
      nodes.push_back(f.graph.derivative(f.scalar(sample.text), {Input::u}));
      nodes.push_back(f.scalar(sample.text));
      for (const Isa isa : supported_isas()) {
        const Result result = f.at(nodes, point, isa);
        REQUIRE(result.values[d + 1] == near(sample.value(point), 1e-11));
        for (int j = 0; j <= d; ++j) {
          Point moved = point;
          const auto along = [&](double s) {
            unknown(moved, j, d) = s;
            return sample.value(moved);
          };
          const double slope = central_difference(along, unknown(point, j, d), 1e-5);
          REQUIRE(result.derivatives[(d + 1) * (d + 1) + j] == near(slope, 1e-6));
          REQUIRE(result.values[j] == near(slope, 1e-6));
          // Second derivatives: symbolic by j and Sacado by u, against the other way round.
          REQUIRE(result.derivatives[j * (d + 1) + d] ==
                  near(result.derivatives[d * (d + 1) + j], 1e-9));
          ++compared;
        }
      }
    }
  }
  CHECK(compared > 3000);
}

TEST_CASE("repeated factors and powers of a base that is not positive have the right slopes") {
  for (const Simplify simplify : {Simplify::yes, Simplify::no}) {
    Fixture f(1, simplify);
    f.parameter("A", 3);
    for (const double u : {0.0, -2.0}) {
      const Result result = f.at({f.scalar("u^2"), f.scalar("u^3"), f.scalar("pow(u, A)")}, {u});
      CHECK(result.derivatives == Numbers{0, 2 * u, 0, 3 * u * u, 0, 3 * u * u});
    }
    const Node slope = f.graph.derivative(f.scalar("A*sin(pi*x)*sin(pi*x)"), {Input::x, 0});
    CHECK(f.at({slope}, {0, {}, 0, {0.2}}).values[0] == near(3 * M_PI * std::sin(0.4 * M_PI)));
  }
}

TEST_CASE("the p-Laplacian has its limit at p = 0, as a flux and as an energy") {
  for (const int d : {1, 2, 3}) {
    for (const double m : {1.5, 2.0, 2.5, 3.0, 4.0}) {
      for (const bool symbolic : {false, true}) {
        Fixture f(d);
        symbolic ? f.parameter("m", m) : f.define("m", std::to_string(m));
        int spelling = 0;
        for (const auto& flux :
             {f.vector("norm(p)^(m-2) * p"), f.vector("dot(p, p)^(m/2 - 1) * (1 + u) * p"),
              f.vector("p / norm(p)^(2 - m)"), f.gradient("norm(p)^m / m"),
              f.gradient("dot(p, p)^(m/2) / m")}) {
          INFO("d " << d << ", m " << m << ", parameter " << symbolic << ", spelling "
                    << spelling++);
          const Result result = f.at(flux, {});
          Numbers jacobian(d * (d + 1));
          for (int j = 0; j < d; ++j) jacobian[j * (d + 2)] = m == 2 ? 1 : 0;
          CHECK(result.values == Numbers(d));
          CHECK(result.derivatives == jacobian);
        }
      }
    }
  }
  Fixture f;
  CHECK(f.at(f.gradient("3 * 0.5 * norm(p) * norm(p)"), {}).derivatives ==
        Numbers{3, 0, 0, 0, 3, 0});
}

TEST_CASE("values and two derivatives are finite where the mathematics has a limit") {
  const std::tuple<std::string, double, double> cases[] = {
      {"abs(u)^3.96", 0, 0},
      {"max(u, 0)^0.5", -1, 0},
      {"max(u, 0)^0.5", 0, 0},
      {"max(1 - u, 0)^(3/7)", 2, 0},
      {"if(u > 0, sqrt(u) * log(u), 7)", -1, 7},
      {"if(u == 0, 1, sin(u) / u)", 0, 1},
      {"(1 + abs(2 * u)^n)^(-m)", 0, 1},
      {"sqrt(u) * (1 - (1 - u^(1/m))^m)^2", 1, 1},
      {"sqrt(u) * (1 - (1 - u^(1/m))^m)^2", 0, 0},
      {"exp(-1 / max(u, 0))", -1, 0},
      {"asin(u) - asin(1)", 1, 0},
      {"atan2(u, u)", 0, 0},
      {"u^(1 + u)", 0, 0},
  };
  for (const auto& [text, u, expected] : cases) {
    INFO(text << " at " << u);
    Fixture f(1);
    f.parameter("n", 1.4);
    f.define("m", "1 - 1 / n");
    std::vector<Node> nodes{f.scalar(text)};
    for (int k = 0; k < 2; ++k) nodes.push_back(f.graph.derivative(nodes.back(), {Input::u}));
    const Result result = f.at(nodes, {u});
    CHECK(result.values[0] == expected);
    for (const double value : result.values) CHECK(std::isfinite(value));
    for (int k = 0; k < 4; ++k) CHECK(std::isfinite(result.derivatives[k]));
  }
}

TEST_CASE("simplification keeps a value outside a domain undefined") {
  for (const char* text : {"sqrt(u)^2", "sqrt(u) * sqrt(u)", "max(log(u), 0)", "min(1, sqrt(u))"}) {
    CHECK(std::isnan(Fixture().value(text, {-1})));
  }
  CHECK(Fixture().value("(u^2)^0.5 + (u^2)^1.5", {-2}) == 10);
}

TEST_CASE("rounding does not push an argument over the edge of its domain") {
  Fixture f;
  f.parameter("L", 0);
  for (int i = 1; i < 60; ++i) {
    const double length = f.parameters[0] = 0.1 * i;
    CHECK(f.value("sqrt(1 - x / L) + sqrt(L^2 - x^2) + acos(x / L) + (x / L < 1)",
                  {0, {}, 0, {length}}) == 0);
  }
}

TEST_CASE("differently spelled fluxes take the same five instructions") {
  Fixture f;
  f.parameter("c", 0.25);
  for (const auto& flux : {
           f.vector("p / sqrt(c + dot(p, p))"),
           f.vector("p * (dot(p, p) + c)^-0.5"),
           f.vector("1 / (0.25 + norm(p)^2)^(1/2) * p"),
           f.vector("s = sqrt(c + p[1]^2 + p[2] * p[2]); [p[1] / s, p[2] / s]"),
           f.vector("g = norm(p); p * sqrt(1 / (g * g + c))"),
           f.vector("[[1, 0], [0, 1]] * p * pow(sqrt(c + dot(p, p)), -1)"),
           f.gradient("sqrt(c + dot(p, p))"),
       }) {
    CHECK(Tape(f.graph, flux, 2).instruction_count() == 5);
    CHECK(f.at(flux, {0, {1, 1}}).values[1] == near(2.0 / 3));
  }
  const auto cost = [&](const char* text) {
    return Tape(f.graph, f.vector(text), 2).instruction_count();
  };
  CHECK(cost("p * c * exp(u) * 3") == cost("(3 * c * exp(u)) * p"));
}

TEST_CASE("batches of any length fill every output, and stop at the padding") {
  Fixture f;
  f.scope.fields["k"] = 1;
  const Node product = f.scalar("k * u * normal[2]");
  const std::vector<Node> outputs{product, f.scalar("u"), f.scalar("4"), product,
                                  f.graph.add(product, f.graph.variable({Input::rate}))};
  for (const Isa isa : supported_isas()) {
    auto original = std::make_unique<Tape>(f.graph, outputs, 2, isa);
    Tape tape = *original;
    original.reset();
    CHECK(tape.inputs() == mask(Input::u, Input::field, Input::normal, Input::rate));
    for (const int count : {0, 1, 9, 256, 777}) {
      const int padded = (count + point_padding - 1) / point_padding * point_padding;
      Numbers ramp(padded + 3);
      std::iota(ramp.begin(), ramp.end(), 0);
      const std::array<const double*, 2> fields{nullptr, &ramp[2]};
      Points points;
      points.u = points.rate = &ramp[0];
      points.normal[1] = &ramp[1];
      points.fields = fields.data();
      std::vector<Numbers> out(20, Numbers(padded + 2, -1));
      std::vector<double*> arrays(20);
      for (int k = 1; k < 20; ++k) arrays[k] = k == 7 ? nullptr : &out[k][1];  // skips output 0
      tape.differentiate(count, points, &arrays[0], &arrays[5]);
      int wrong = 0;
      for (int i = 0; i < count; ++i) {
        const double u = i;
        const double s = (u + 1) * (u + 2);
        const Numbers expected{-1, u, 4, s * u, s * u + u, 0, 0, -1, 0, 0,
                               1,  0, 0, 0,     0,         0, s, 0,  0, s};
        for (int k = 0; k < 20; ++k) wrong += out[k][i + 1] == expected[k] ? 0 : 1;
      }
      for (const Numbers& array : out) wrong += array.front() == -1 && array.back() == -1 ? 0 : 1;
      CHECK(wrong == 0);
    }
  }
}

TEST_CASE("tables interpolate, and are constant outside their range") {
  Fixture f(1);
  f.table("line", {0, 1, 2, 4}, {1, 3, 5, 4});
  f.table("curve", {0, 1, 2, 4}, {0, 1, 4, 4}, Interpolation::pchip);
  CHECK(f.scope.tables["line"]->breaks() == Numbers{0, 2, 4});
  CHECK(f.value("line(u) + line(-5) + line(1 / 0)", {3}) == 9.5);
  CHECK(f.at({f.scalar("line(u + 2 * p)")}, {3}).derivatives == Numbers{-1, -0.5});
  CHECK(std::isnan(f.value("line(sqrt(u))", {-1})));
  // The slopes at 1 and 2 are 2 / (1 + 1/3) and 0, which fix Hermite's cubic between them.
  const Node curve = f.scalar("curve(u)");
  const Result result = f.at({curve, f.graph.derivative(curve, {Input::u})}, {1.5});
  CHECK(result.values == Numbers{2.5 + 1.5 / 8, 4.5 - 1.5 / 4});
  CHECK(result.derivatives == Numbers{0, 4.5 - 1.5 / 4, 0, -1.5});
  CHECK(f.value("curve(u)", {3}) == 4);
  CHECK(Table({2}, {7}, Interpolation::pchip)(1) == 7);
}

TEST_CASE("substituting an exact solution gives its manufactured source") {
  Fixture f(1);
  const Variable x{Input::x, 0};
  const Node exact = f.scalar("exp(-t) * sin(x)");
  const Node flux =
      f.graph.substitute(f.scalar("(1 + u^2) * p"),
                         {{{Input::u}, exact}, {{Input::p, 0}, f.graph.derivative(exact, x)}});
  const Node source =
      f.graph.subtract(f.graph.derivative(exact, {Input::t}), f.graph.derivative(flux, x));
  CHECK(f.graph.inputs(source) == mask(Input::x, Input::t));
  CHECK(f.graph.depends_on(source, x));
  CHECK_FALSE(f.graph.depends_on(source, {Input::x, 1}));
  const double u = std::exp(-0.3) * std::sin(0.8);
  const double p = std::exp(-0.3) * std::cos(0.8);
  CHECK(f.at({source}, {0, {}, 0.3, {0.8}}).values[0] == near(u * u * u - 2 * u * p * p));
}
