#include "examples/cli/sensitivities.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace cli {
namespace {

/// An energy that the problem does not list has no adjoint.
bool is_listed(const client::Problem& problem, const std::string& report) {
  if (report.rfind("energy", 0) != 0 || report.find_first_of(".\"") != std::string::npos)
    return true;
  return client::result_of<int>(paraflux_problem_has, problem.get(),
                                ("report." + report).c_str()) != 0;
}

}  // namespace

Sensitivities::Sensitivities(const client::Solver& solver, const client::Problem& problem) {
  const std::vector<std::string> numbers = solver.names("parameters");
  for (const std::string& report : solver.names("reports")) {
    for (const std::string& parameter : solver.names("sensitivities")) {
      const bool is_array = std::find(numbers.begin(), numbers.end(), parameter) == numbers.end();
      if (is_array && !is_listed(problem, report)) continue;
      derivatives_.push_back({report, parameter, is_array,
                              client::array_of<double>(paraflux_solver_gradient, solver.get(),
                                                       report.c_str(), parameter.c_str())});
    }
  }
}

std::string Sensitivities::text() const {
  std::string text;
  for (const auto& [report, parameter, is_array, values] : derivatives_) {
    const double norm =
        std::sqrt(std::inner_product(values.begin(), values.end(), values.begin(), 0.0));
    text += is_array ? fmt::format("d {} / d {}: {} values, of norm {:.6g}\n", report, parameter,
                                   values.size(), norm)
                     : fmt::format("d {} / d {} = {:.6g}\n", report, parameter, values[0]);
  }
  return text;
}

JsonObject Sensitivities::json() const {
  JsonObject reports;
  for (auto next = derivatives_.begin(); next != derivatives_.end();) {
    const std::string& report = next->report;
    JsonObject row;
    for (; next != derivatives_.end() && next->report == report; ++next) {
      next->is_array ? row.add(next->parameter, next->values)
                     : row.add(next->parameter, next->values[0]);
    }
    reports.add(report, row);
  }
  return reports;
}

}  // namespace cli
