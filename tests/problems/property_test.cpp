// Draws problems with peaks, kinks, pulses, layers and odd units, and holds each to what must be
// true.
#include <random>

#include "tests/problems/solve.h"
#include "tests/support/catch.h"

using namespace host;

namespace {

/// An insulated rod of length X, with a known supply. `enthalpy` is written out in closed form.
struct Draw {
  explicit Draw(int seed) : engine(seed) {
    const double length = define("X", power(-4, 4)), time = define("T", power(-6, 8));
    const double energy = define("E", power(-10, 10)), strength = define("q", uniform(0.5, 3));
    define("U", power(-8, 8));
    define("w", power(-3, -0.5));
    define("melt", uniform(0.1, 0.8));
    define("when", uniform(0.1, 0.7));
    define("brief", power(-4, -1.7));
    define("D", power(-1.5, 1));
    keys.insert(keys.end(), {{"define.v", "u / U"},
                             {"define.a", "(v - melt) / w"},
                             {"define.s", "(t / T - when) / brief"},
                             {"mesh", "{ cells = [24], upper = [" + text(length) + "] }"},
                             {"space", "{ degree = 1, mass = 'lumped' }"},
                             {"time.end", text(time)},
                             {"boundary.xmax.inflow", "0"}});
    draw_storage();
    keys.emplace_back(
        "equation.flux",
        "E * D * X^2 / (T * U) * p * " + pick({"1", "(1 + 9 * (x > X / 2))",
                                               "(1 + 4 * clamp(a, 0, 1))", "exp(-abs(v - melt))"}));
    keys.emplace_back("equation.initial", pick({"0", "0.05 * U * cos(pi * x / X)"}));
    const std::string pulse =
        "E * q / T * " + pick({"1", "(abs(s) < 0.5) / brief", "max(1 - abs(s), 0) / brief",
                               "exp(-s^2) / (brief * sqrt(pi))"});
    const bool inside = engine() % 2 == 0;
    keys.emplace_back("equation.source", inside ? pulse : "0");
    keys.emplace_back("boundary.xmin.inflow", inside ? "0" : "X * " + pulse);
    supplied = energy * strength * length;
    rtol = power(-6, -3);
  }

  void draw_storage() {
    const std::vector<std::array<const char*, 3>> laws = {
        {"storage", "E * (v + v^3)", "v + v^3"},
        {"storage", "E * (v + clamp(a, 0, 1))", "v + clamp(a, 0, 1)"},
        {"capacity", "E / U * (1 + 0.5 / (w * cosh(a)^2))", "v + 0.5 * tanh(a)"},
        {"capacity", "E / U * (1 + (abs(a) < 0.5) / w)", "v + clamp(a, -0.5, 0.5)"}};
    const auto& [key, law, integral] = laws[engine() % laws.size()];
    keys.emplace_back(std::string("equation.") + key, law);
    enthalpy = std::string("E * (") + integral + ")";
  }

  double uniform(double low, double high) { return low + (high - low) * (engine() / 4294967296.0); }
  double power(double low, double high) { return std::pow(10, uniform(low, high)); }
  std::string pick(const std::vector<std::string>& options) {
    return options[engine() % options.size()];
  }
  double define(const std::string& name, double value) {
    keys.emplace_back("define." + name, text(value));
    return value;
  }

  std::string description() const {
    std::string all;
    for (const auto& [key, value] : keys)
      all.append(key).append(" = '").append(value).append("'\n");
    return all;
  }

  Solver solver(double tolerance) const {
    Keys all = keys;
    all.emplace_back("time.rtol", text(tolerance));
    return Solver("", all);
  }

  std::mt19937 engine;
  Keys keys;
  std::string enthalpy;
  double supplied = 0, rtol = 0;
};

/// By the trapezoidal rule, which is what a lumped mass conserves.
double content(Solver& solver, const std::string& enthalpy) {
  std::vector<double> x = solver.nodes();
  std::sort(x.begin(), x.end());
  const std::vector<double> h = solver.evaluate(enthalpy.c_str(), x);
  double sum = 0;
  for (std::size_t i = 1; i < x.size(); ++i) sum += (x[i] - x[i - 1]) * (h[i] + h[i - 1]) / 2;
  return sum;
}

}  // namespace

TEST_CASE("A drawn problem keeps what it is given, and agrees with a tighter run") {
  const int seed = GENERATE(range(0, 80));
  const Draw draw(seed);
  CAPTURE(seed, draw.rtol, draw.description());

  Solver solver = draw.solver(draw.rtol), tight = draw.solver(draw.rtol / 1000);
  const double before = content(solver, draw.enthalpy);
  const double gained = content(solver.run(), draw.enthalpy) - before;
  CHECK(std::abs(gained / draw.supplied - 1) <= 3 * draw.rtol);
  const double error = relative_error(solver.solution(), tight.run().solution()) / draw.rtol;
  CHECK(error <= 3);
}
