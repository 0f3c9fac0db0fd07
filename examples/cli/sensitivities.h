// The derivatives of a run's reports, for people and for programs.
#pragma once

#include <string>
#include <vector>

#include "examples/cli/client.h"
#include "examples/cli/json.h"

namespace cli {

class Sensitivities {
 public:
  /// Computes them once, since one by a field or a table is a sweep through the whole run.
  Sensitivities(const client::Solver& solver, const client::Problem& problem);

  bool empty() const { return derivatives_.empty(); }
  std::string text() const;
  JsonObject json() const;

 private:
  struct Derivative {
    std::string report, parameter;
    bool is_array;
    std::vector<double> values;
  };

  std::vector<Derivative> derivatives_;  // by report
};

}  // namespace cli
